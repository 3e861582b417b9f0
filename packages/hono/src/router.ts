// All that the plugin knows of Hono's routing.
import { cannotFollow, hooksOf, shared } from '@canonlog/core/internal';
import type { Context, HonoRequest } from 'hono';
import type { Result, Router } from 'hono/router';
import { PatternRouter } from 'hono/router/pattern-router';
import { SmartRouter } from 'hono/router/smart-router';
import type { RouterRoute } from 'hono/types';

type Entry = [handler: unknown, route: RouterRoute];

/**
 * Hono keeps a request's matches behind its only getter with a symbol for its name. The helper of
 * `hono/route` knows that symbol only for its own copy of Hono, and fails on another, such as JSR's.
 */
function matchesOf({ req }: Context): Result<Entry> {
  const [key] = Object.getOwnPropertySymbols(Object.getPrototypeOf(req));
  const result = key && (Reflect.get(req, key) as Result<Entry> | undefined);
  if (result && Array.isArray(result[0]) && progress.has(req)) return result;
  throw cannotFollow({ package: 'hono', lacks: 'their route and path' });
}

function matchedRoutes(context: Context): RouterRoute[] {
  return matchesOf(context)[0].map(([[, route]]) => route);
}

/** Places among a request's matches: of the handler that is running, and of the last that was entered. */
interface Progress {
  current: number;
  furthest: number;
}

const progress = shared('hono.progress', () => new WeakMap<HonoRequest, Progress>());

const ROUTE_INDEX: PropertyDescriptor & ThisType<HonoRequest> = {
  get() {
    return progress.get(this)?.current;
  },
  set(index: number) {
    const places = progress.get(this);
    if (places) places.furthest = Math.max(places.furthest, (places.current = index));
  },
};

/** Hono 5 sets `routeIndex` back as each handler returns, so at the end it no longer shows who answered. */
export function watchProgress({ req }: Context): void {
  if (progress.has(req) || typeof req.routeIndex !== 'number') return;
  progress.set(req, { current: req.routeIndex, furthest: req.routeIndex });
  Object.defineProperty(req, 'routeIndex', ROUTE_INDEX);
}

/** Hono's own rule is that middleware takes `next`. Middleware for one method and path is its route's. */
function isRoute({ handler, method, path }: RouterRoute): boolean {
  // A sub-application with its own `onError` wraps each of its handlers.
  let inner: { length: number; __COMPOSED_HANDLER?: typeof inner } = handler;
  while (inner.__COMPOSED_HANDLER) inner = inner.__COMPOSED_HANDLER;
  return inner.length < 2 || (method !== 'ALL' && !path.includes('*'));
}

/** A mount looks like middleware, but no route behind it is reached. Only its source tells them apart. */
function isMount({ handler, path }: RouterRoute): boolean {
  return /.\/\*$/.test(path) && String(handler).includes('applicationHandler(');
}

/** The place among the matches of the route that answered, or that middleware kept from it. */
function indexOf(context: Context, routes: RouterRoute[]): number {
  const entered = progress.get(context.req)?.furthest ?? 0;
  const last = routes[entered];
  if (!last || isRoute(last)) return entered;
  const found = isMount(last)
    ? -1
    : routes.findIndex((route, index) => index > entered && isRoute(route));
  if (found >= 0 && routes[found]?.path !== '/*') return found;
  // Middleware with a path of its own may answer: a mount, or static files.
  const missed = context.finalized && context.res.status === 404;
  return missed || last.path === '/*' ? found : entered;
}

export function routeOf(context: Context): string | undefined {
  const routes = matchedRoutes(context);
  return routes[indexOf(context, routes)]?.path;
}

/** `param` answers for one handler of the matches, so a request of our own is asked for each. */
function paramsOfEach(request: HonoRequest, path: string, result: Result<Entry>): object[] {
  const Matched = request.constructor as new (...args: unknown[]) => HonoRequest;
  const matched = new Matched(request.raw, path, result);
  return result[0].map((_, index) => {
    matched.routeIndex = index;
    return matched.param();
  });
}

export function pathParamsOf(context: Context): { path: unknown; unreached: object[] } {
  const routes = matchedRoutes(context);
  const index = indexOf(context, routes);
  const matched = paramsOfEach(context.req, context.req.path, matchesOf(context));
  const named = routes[index]?.path.includes('*') === false;
  const router = named ? undefined : routes.map((route) => routers.get(route)).find(Boolean);
  return {
    path: matched[index],
    unreached: router ? [...matched, ...nearMisses(context.req, router)] : matched,
  };
}

/**
 * The params of the routes that the path would match with another method, with a last slash, or
 * without its last segment, which a relative link on the page may have added.
 */
function nearMisses(request: HonoRequest, router: Router<Entry>): object[] {
  const { path: whole } = request;
  const parent = whole.slice(0, whole.lastIndexOf('/'));
  const paths = new Set([whole, `${whole}/`, parent || '/', `${parent}/`]);
  return ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].flatMap((method) =>
    [...paths].flatMap((path) => paramsOfEach(request, path, router.match(method, path))),
  );
}

const routers = shared('hono.routers', () => new WeakMap<RouterRoute, Router<Entry>>());

/**
 * A context knows only the routes of its own method, and nothing leads from it to the application.
 * But a preflight for `/reset/:token` has the token too. So note which router each route is added
 * to, for the routers of Hono's three presets.
 */
export function rememberRouters(): void {
  const need = { package: 'hono', lacks: 'the hiding of secrets in paths that reach no route' };
  for (const { prototype } of [SmartRouter, PatternRouter])
    hooksOf('hono').before(prototype, 'add', rememberRouter, need);
}

function rememberRouter(router: Router<Entry>, [, , entry]: unknown[]): void {
  if (Array.isArray(entry) && Object(entry[1]) === entry[1]) routers.set(entry[1], router);
}
