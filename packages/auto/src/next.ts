// All that we know of Next.js, which has no channel. If these parts move, lines lack a route or an error.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { type Framework, createRecorder, log } from '@canonlog/core';
import { AUTOMATIC, attempt } from '@canonlog/core/internal';
import { loadedModules, wrap } from './modules.js';

interface Match {
  definition?: { pathname?: string };
  params?: object;
}

interface Visit {
  request: IncomingMessage & { body?: unknown };
  match?: Match;
}

const META = Symbol.for('NextInternalRequestMeta');
const ERROR_PAGE = /^\/(?:_not-found|_global-error|_error|404|500)$/;

const NEXT: Framework<Visit> = {
  route: ({ match }) => match?.definition?.pathname,
  params: ({ match, request }) => ({ path: match?.params, body: request.body }),
};
const record = createRecorder(NEXT, AUTOMATIC);

let found = false;
let proxyWatched = false;

/** Every kind of route reports its errors to one module, which calls the application's `onRequestError`. */
export function watchNext(): void {
  const [server] = found ? [] : loadedModules('/next/dist/server/request-meta.js');
  if (!server) return;
  found = true;
  const load = createRequire(server.filename);
  const file = attempt(undefined, () =>
    load.resolve('./lib/router-utils/instrumentation-globals.external.js'),
  );
  if (!file) return;
  const exports = load(file) as { instrumentationOnRequestError(...args: unknown[]): unknown };
  // Its exports cannot be changed, so those who load it from now on get a copy.
  (load.cache[file] as NodeJS.Module).exports = {
    __esModule: true,
    ...exports,
    instrumentationOnRequestError(...args: unknown[]) {
      // After the folders of the project and of its build.
      log.fail(args[2]);
      return exports.instrumentationOnRequestError(...args);
    },
  };
}

type Render = (this: unknown, error: unknown, ...rest: unknown[]) => unknown;

/** The application's proxy does not report to that module. Its errors go straight to an error page. */
function watchProxy(): void {
  proxyWatched = true;
  const [server] = loadedModules('/next/dist/server/next-server.js');
  wrap<Render>(
    server?.exports.default,
    'renderError',
    (render) =>
      function (error, ...rest) {
        if (error) log.fail(error);
        return render.call(this, error, ...rest);
      },
  );
}

/** Next.js notes the route on the request, and replaces it with an error page's if there is need. */
export function followNext(request: IncomingMessage, response: ServerResponse): void {
  if (!found) return;
  const visit: Visit = { request };
  const notes = new Proxy<Record<PropertyKey, unknown>>(
    {},
    {
      set(target, key, value: Match | undefined) {
        if (key === 'middlewareInvoke' && !proxyWatched) attempt('following Next.js', watchProxy);
        const page = key === 'match' && value?.definition?.pathname;
        if (page && !ERROR_PAGE.test(page)) {
          visit.match = value;
          record(request, response, visit);
        }
        return Reflect.set(target, key, value);
      },
    },
  );
  Reflect.set(request, META, notes);
}
