import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Framework, RecordedRequest } from '@canonlog/core';

interface Route {
  path?: unknown;
}

interface Layer {
  route?: Route;
  params?: object;
  match(path: string): boolean | { params: object };
}

interface Router {
  stack: Layer[];
  handle(request: Request, response: ServerResponse, done: (error?: unknown) => void): void;
}

interface App {
  /** Express 4, on which reading `router` throws. */
  _router?: Router;
  router?: Router;
}

interface Request extends IncomingMessage {
  originalUrl?: string;
  baseUrl?: string;
  ip?: string;
  route?: Route;
  res?: ServerResponse;
  params?: object;
  query?: unknown;
  body?: unknown;
  user?: unknown;
  [ROUTING]?: Routing;
  [ENTRY]?: { router: Router; url: string };
}

interface Routing {
  route?: string | undefined;
  params?: object | undefined;
  unreached?: unknown[];
}

const ROUTING = Symbol.for('canonlog.nest.routing');
const ENTRY = Symbol.for('canonlog.nest.entry');

export const EXPRESS: Framework<Request> = {
  url: (request) => request.originalUrl,
  ip: (request) => request.ip,
  user: (request) => request.user,
  route: (request) => routingOf(request).route,
  params(request) {
    const { params, unreached } = routingOf(request);
    return { path: params, unreached, query: request.query, body: request.body };
  },
};

/**
 * Module middleware comes too late for body parsers and for paths outside the prefix. The router
 * sees every request, also where no server is involved, and by then it is Express's own request.
 */
export function watchExpress(
  app: App,
  record: (request: Request, response: ServerResponse, context: Request) => RecordedRequest,
): boolean {
  const router = app._router ?? app.router;
  if (typeof router?.handle !== 'function') return false;
  const handle = router.handle.bind(router);
  router.handle = (request, response, done) => {
    request[ENTRY] = { router, url: request.url ?? '' };
    const recorded = record(request, response, request);
    recorded.run(() =>
      handle(request, response, (error) => {
        if (error) recorded.fail(error);
        done(error);
      }),
    );
  };
  return true;
}

/** Called as a handler is reached, since Express forgets the params when an error is passed on. */
export function noteRoute(request: Request): void {
  const path = request.route?.path;
  if (typeof path !== 'string') return;
  request[ROUTING] = { route: `${request.baseUrl ?? ''}${path}`, params: request.params };
}

function routingOf(request: Request): Routing {
  return (request[ROUTING] ??= searchRoutes(request));
}

/** For a request that reached no handler: the routes alone say which parts of its path are secret. */
function searchRoutes(request: Request): Routing {
  const { router, url = '' } = request[ENTRY] ?? {};
  // A param with broken percent-encoding matches nothing, but it is no less secret.
  const path = (url.split('?')[0] ?? '').replace(/[^/]+/g, decodable);
  const routing: Routing = { unreached: [] };
  for (const layer of router?.stack ?? []) {
    const match = layer.route && layer.match(path);
    if (!match) continue;
    // Before router 2.3 the result is left on the layer.
    const { params } = match === true ? layer : match;
    routing.unreached?.push(params);
    // Nest registers middleware and its 404 handler as routes too, the general ones with a wildcard.
    const pattern = layer.route === request.route && request.route?.path;
    if (typeof pattern === 'string' && !pattern.includes('*') && request.res?.statusCode !== 404) {
      Object.assign(routing, { route: pattern, params });
    }
  }
  return routing;
}

function decodable(segment: string): string {
  try {
    decodeURIComponent(segment);
    return segment;
  } catch {
    return segment.replaceAll('%', '%25');
  }
}
