import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Framework, type RecordedRequest, recordedRequest } from '@canonlog/core';
import { expressQuery } from '@canonlog/core/internal';

interface Route {
  path?: unknown;
}

interface Match {
  params?: object | undefined;
  /** The part of the path that matched. */
  path?: string | undefined;
}

interface Layer extends Match {
  route?: Route;
  handle: Router['handle'] & Partial<Router>;
  match(path: string): boolean | Match;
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
  app?: { get(setting: string): unknown };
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
    return { path: params, unreached, query: expressQuery(request), body: request.body };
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
  for (const layer of router.stack ?? []) if (layer.route) keepScope(layer);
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

/** The middleware before may call `next` from a pool's callback, in another request's scope. */
function keepScope(layer: Layer): void {
  const { handle } = layer;
  layer.handle = (request, response, next) => {
    const recorded = recordedRequest(request);
    if (!recorded || recorded.active) return handle(request, response, next);
    return recorded.run(() => handle(request, response, next));
  };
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
  for (const { layer, params, depth } of matchesIn(router?.stack, path, 0)) {
    routing.unreached?.push(params);
    if (depth > 0 || !layer.route) continue;
    // Nest registers middleware and its 404 handler as routes too, the general ones with a wildcard.
    const pattern = layer.route === request.route && request.route?.path;
    if (typeof pattern === 'string' && !pattern.includes('*') && request.res?.statusCode !== 404) {
      Object.assign(routing, { route: pattern, params });
    }
  }
  return routing;
}

/** A router can be mounted in itself. */
const DEEPEST = 16;

/** Every route and middleware that matches, also in the routers that were given to `app.use`. */
function* matchesIn(
  layers: Layer[] | undefined,
  path: string,
  depth: number,
): Generator<{ layer: Layer; params: object | undefined; depth: number }> {
  // Connect's middleware has a `stack` of another kind.
  if (!Array.isArray(layers) || typeof layers[0]?.match !== 'function' || depth > DEEPEST) return;
  for (const layer of layers) {
    const match = layer.match(path);
    if (!match) continue;
    // Before router 2.3 the result is left on the layer.
    const { params, path: mount = '' } = match === true ? layer : match;
    yield { layer, params, depth };
    const rest = path.slice(mount.replace(/\/$/, '').length) || '/';
    yield* matchesIn(layer.handle.stack, rest, depth + 1);
  }
}

function decodable(segment: string): string {
  try {
    decodeURIComponent(segment);
    return segment;
  } catch {
    return segment.replaceAll('%', '%25');
  }
}
