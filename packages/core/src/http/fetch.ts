import { ignoreRequestsInFile } from '../config/store.js';
import { callback } from '../model/options.js';
import { attempt, isThenable, reportLimited } from '../runtime/faults.js';
import { observe } from '../unit/observe.js';
import { FetchExchange, statusThrown, targetOf } from './fetch-exchange.js';
import { RECORD, enclosingRecord, isCopyOf } from './fetch-join.js';
import { bodyAsParams, watchBody } from './fetch-params.js';
import type { Framework, RawRequest, RawResponse, RecordedRequest } from './framework.js';
import { type RequestOptions, readRequestOptions } from './options.js';
import { RequestRecord } from './record.js';
import { createRecorder, recordedRequest } from './recorder.js';

/**
 * Runs `respond` in the request's scope, and returns the Response to send in place of the one that
 * it gave, as a promise if that was one. What `respond` throws goes on the line and is thrown on.
 * `host` is the server's second argument to a fetch handler. `recorded` is missing only if the
 * request could not be recorded.
 */
export type FetchRecorder<Context> = <Answer>(
  request: Request,
  host: unknown,
  context: Context,
  respond: (recorded: RecordedRequest | undefined) => Answer,
) => Answer;

/** What @hono/node-server gives as the host. */
type NodeHost = { incoming?: RawRequest; outgoing?: RawResponse } | undefined;

/**
 * As `createRecorder`, for a framework that turns a Request into a Response. The `body` of its
 * params may also be JSON text or a FormData, and defaults to what was read from the Request.
 */
export function createFetchRecorder<Context>(
  framework: Framework<Context>,
  options?: RequestOptions<Context>,
): FetchRecorder<Context> {
  const checked = readRequestOptions(options, 'options');
  ignoreRequestsInFile();
  const parts: Framework<Context> = {
    ...framework,
    params(context) {
      const params = framework.params?.(context);
      return { ...params, body: bodyAsParams(context, params?.body) };
    },
  };
  const recordOnNode = createRecorder(parts, options);

  /** There is an exchange only if this logger is the one that must follow the Response. */
  function start(
    request: Request,
    host: unknown,
    context: Context,
  ): [RecordedRequest, FetchExchange?] {
    const { incoming, outgoing } = (host as NodeHost) ?? {};
    const onNode = incoming && typeof outgoing?.writeHead === 'function';
    const beneath = onNode ? recordedRequest(incoming) : undefined;
    // An application may pass the host on with a request to itself.
    const same = beneath && incoming && isCopyOf(incoming, request, beneath as RequestRecord);
    const known = same ? beneath : enclosingRecord(request);
    if (known) {
      attempt('joining two loggers', () =>
        (known as RequestRecord).join(context, parts, checked, targetOf(request)),
      );
      return [known];
    }
    // Node's own objects tell what really went out, and the Response can stay as it is.
    if (onNode && !beneath) return [recordOnNode(incoming, outgoing, context)];
    const exchange = new FetchExchange(request, host as never);
    const value = new RequestRecord(exchange, context, parts, checked);
    Reflect.defineProperty(request, RECORD, { value, configurable: true });
    return [value, exchange];
  }

  return (request, host, context, respond) => {
    let started;
    try {
      started = start(request, host, context);
    } catch (error) {
      reportLimited('recorder', 'a request could not be recorded', error);
      return respond(undefined);
    }
    const [recorded, exchange] = started;
    attempt("watching a request's body", () => watchBody(request, context));
    return recorded.run(() => {
      const answer = observe(
        () => respond(recorded),
        (failure) => {
          if (failure && exchange) exchange.threw(failure.error);
          else if (failure && !statusThrown(failure.error)) recorded.fail(failure.error);
        },
      );
      if (!exchange) return answer;
      if (!isThenable(answer)) return exchange.answer(answer);
      return answer.then((response) => exchange.answerLater(response)) as typeof answer;
    });
  };
}

/** What a small router may have put on the request. Bun's sets `params`. */
type Described = Request & Partial<Record<'user' | 'route' | 'params', unknown>>;

const PLAIN: Framework<Described> = {
  user: (request) => request.user,
  route: ({ route }) => (typeof route === 'string' ? route : undefined),
  params: (request) => ({ path: request.params }),
};

/**
 * Wraps a function from a Request to a Response, so that each request gets its scope and its line.
 * What the handler throws goes on the line, and is then thrown on as it would have been.
 */
export function logFetch<
  Asked extends Request = Request,
  Rest extends unknown[] = [],
  Answer = Response,
  This = unknown,
>(
  handler: (this: This, request: Asked, ...rest: Rest) => Answer,
  options?: RequestOptions<Asked>,
): (this: This, request: Asked, ...rest: Rest) => Answer {
  callback()(handler, 'the handler given to logFetch()');
  const record = createFetchRecorder<Asked>(PLAIN, options);
  return function (request, ...rest) {
    return record(request, rest[0], request, () => handler.call(this, request, ...rest));
  };
}
