import type { IncomingMessage, ServerResponse } from 'node:http';
import { observe } from '../unit/observe.js';
import { callback } from '../model/options.js';
import type { Framework, RawRequest, RawResponse } from './framework.js';
import type { RequestOptions } from './options.js';
import { createRecorder } from './recorder.js';

/** What a handler, or a small router, may have put on the request. */
type Described = RawRequest & Partial<Record<'user' | 'route' | 'params' | 'body', unknown>>;

const PLAIN: Framework<Described> = {
  user: (request) => request.user,
  route: ({ route }) => (typeof route === 'string' ? route : undefined),
  params: ({ params, body }) => ({ path: params, body }),
};

/**
 * Wraps a handler for `node:http` or `node:http2`, so that each request gets its scope and its line.
 * What the handler throws goes on the line, and is then thrown on as it would have been.
 */
export function logRequests<
  Request extends RawRequest = IncomingMessage,
  Response extends RawResponse = ServerResponse,
>(
  handler: (request: Request, response: Response) => unknown,
  options?: RequestOptions<Request>,
): (request: Request, response: Response) => void {
  callback()(handler, 'the handler given to logRequests()');
  const record = createRecorder<Request>(PLAIN, options);
  return function (this: unknown, request, response) {
    const recorded = record(request, response, request);
    return recorded.run(() =>
      observe(
        () => handler.call(this, request, response),
        (failure) => failure && recorded.fail(failure.error),
      ),
    );
  };
}
