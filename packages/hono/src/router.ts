// All that the plugin knows of Hono's routing.
import type { Context, HonoRequest } from 'hono';
import type { Router } from 'hono/router';
import { PatternRouter } from 'hono/router/pattern-router';
import { SmartRouter } from 'hono/router/smart-router';
import type { RouterRoute } from 'hono/types';

type Entry = [handler: unknown, route: RouterRoute];

/** The helper of `hono/route` fails on a context from another copy of Hono, such as JSR's. */
function matchedRoutes(context: Context): RouterRoute[] {
  return context.req.matchedRoutes;
}

/** Hono's own rule is that middleware takes `next`. Middleware for one method and path is its route's. */
function isRoute({ handler, method, path }: RouterRoute): boolean {
  // A sub-application with its own `onError` wraps each of its handlers.
  let inner: { length: number; __COMPOSED_HANDLER?: typeof inner } = handler;
  while (inner.__COMPOSED_HANDLER) inner = inner.__COMPOSED_HANDLER;
  return inner.length < 2 || (method !== 'ALL' && !path.includes('*'));
}

/** It looks like middleware, but keeps no later route from a request. Only its name tells. */
function isMount(route: RouterRoute | undefined): boolean {
  return route?.handler.name === 'handler' && !isRoute(route) && /.\/\*$/.test(route.path);
}

/** The place among the matches of the route that answered, or that middleware kept from it. */
function indexOf(context: Context, routes: RouterRoute[]): number {
  const { routeIndex: entered } = context.req;
  const found = isMount(routes[entered])
    ? -1
    : routes.findIndex((route, index) => index >= entered && isRoute(route));
  if (found >= 0 && routes[found]?.path !== '/*') return found;
  // Middleware with a path of its own may answer: a mount, or static files.
  const missed = context.finalized && context.res.status === 404;
  return missed || routes[entered]?.path === '/*' ? found : entered;
}

export function routeOf(context: Context): string | undefined {
  const routes = matchedRoutes(context);
  return routes[indexOf(context, routes)]?.path;
}

/** `param` answers for the handler that was entered last. */
function paramsAt(request: HonoRequest, index: number): object {
  const { routeIndex } = request;
  request.routeIndex = index;
  const params = request.param();
  request.routeIndex = routeIndex;
  return params;
}

export function pathParamsOf(context: Context): { path: unknown; unreached: object[] } {
  const routes = matchedRoutes(context);
  const index = indexOf(context, routes);
  const matched = routes.map((_, each) => paramsAt(context.req, each));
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
  const Matched = request.constructor as new (...args: unknown[]) => HonoRequest;
  const { path: whole } = request;
  const parent = whole.slice(0, whole.lastIndexOf('/'));
  const paths = new Set([whole, `${whole}/`, parent || '/', `${parent}/`]);
  return ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].flatMap((method) =>
    [...paths].flatMap((path) => {
      const result = router.match(method, path);
      const matched = new Matched(request.raw, path, result);
      return result[0].map((_, index) => paramsAt(matched, index));
    }),
  );
}

const routers = new WeakMap<RouterRoute, Router<Entry>>();
let remembering = false;

/**
 * A context knows only the routes of its own method, and nothing leads from it to the application.
 * But a preflight for `/reset/:token` has the token too. So note which router each route is added
 * to, for the routers of Hono's three presets.
 */
export function rememberRouters(): void {
  if (remembering) return;
  remembering = true;
  for (const prototype of [SmartRouter.prototype, PatternRouter.prototype] as Router<Entry>[]) {
    const add = Reflect.get(prototype, 'add');
    prototype.add = function (method, path, entry) {
      if (Array.isArray(entry) && Object(entry[1]) === entry[1]) routers.set(entry[1], this);
      add.call(this, method, path, entry);
    };
  }
}
