// Names a request's route: the one that it entered, or was headed for, or the mount that answered it.
import { cannotFollow } from '@canonlog/core/internal';
import type { Request } from 'express';
import { type Route, layersInside, observeLayers } from './layers.js';
import { type Step, describeRoute } from './pattern.js';
import { OBSERVER, type Routing, type Trail, trailOf } from './router.js';
import { searchRoutes } from './search.js';

/**
 * For a framework on top of Express that registers other things as routes too: whether the last
 * route that the request entered is a real one. `mounted` is false in the outermost router.
 */
export type RouteTest = (request: object, mounted: boolean) => boolean;

/** It throws if the route cannot be read, and core then hides the path. */
export function routingOf(request: Request, isRoute: RouteTest | undefined): Routing {
  const trail = trailOf(request, true);
  if (trail.routing) return trail.routing;
  const routing = findRouting(request, trail, isRoute);
  // Until the status has gone out, it may yet be a 404.
  if (!routing.unreached || request.res?.headersSent) trail.routing = routing;
  return routing;
}

function findRouting(request: Request, trail: Trail, isRoute: RouteTest | undefined): Routing {
  const { app, entered, partial } = trail;
  const last = request.route as Route | undefined;
  const seen = entered?.layer.route === last ? entered : undefined;
  const route = last && isRoute?.(request, !!seen?.parent) !== false ? last : undefined;
  const known = route && seen && !partial ? describeRoute(seen) : undefined;
  if (known && !isCatchAll(known.route)) return known;

  const search = searchRoutes(app, request.originalUrl);
  const steps = search?.steps ?? [];
  const reached = known ?? (route && describeRoute(stepTo(route, steps, seen, request)));
  if (!search && !reached && app)
    throw cannotFollow({ package: 'express', lacks: 'their route and path' });
  const unreached = search?.params ?? [];
  if (reached && !isCatchAll(reached.route)) return { ...reached, unreached };

  // A cache, a guard or a catch-all has answered, perhaps in front of the route that the path was meant for.
  const missing = !!request.res?.headersSent && request.res.statusCode === 404;
  const ahead = steps.slice(steps.findIndex(({ layer }) => !!last && layer.route === last) + 1);
  const routes = ahead.filter(({ layer }) => takes(layer.route, request.method)).map(describeRoute);
  const exact = missing && last ? undefined : routes.find((each) => !isCatchAll(each.route));
  const other = missing
    ? undefined
    : (answeringMount(trail) ?? (isRoute ? undefined : routes.at(-1)));
  return { ...(exact ?? reached ?? other), unreached };
}

/** It has a wildcard, or is a regular expression. */
function isCatchAll(pattern: string): boolean {
  return pattern.includes('*') || pattern.includes('\\');
}

function takes(route: Route | undefined, method: string): boolean {
  const { methods = {} } = route ?? {};
  return !!(methods._all || methods[method.toLowerCase()] || (method === 'HEAD' && methods.get));
}

/** A handler that is mounted at a path and has no routes, such as a GraphQL server. */
function answeringMount({ run, partial }: Trail): Routing | undefined {
  const step = run?.step ?? run?.mount;
  if (!step?.baseUrl || partial) return undefined;
  const hasRoutes =
    step.layer.route ?? layersInside(step.layer, undefined)?.some(({ route }) => route);
  return hasRoutes ? undefined : describeRoute(step);
}

/** For a route whose mounts were not seen. The request itself shows them only as they were sent. */
function stepTo(route: Route, found: Step[], seen: Step | undefined, request: Request): Step {
  const step = found.find(({ layer }) => layer.route === route) ?? seen;
  if (step) return step;
  // A router that is used without an application can be followed from the next request on.
  observeLayers(route.stack?.[0], OBSERVER);
  const { baseUrl = '', url = '', params = {} } = request as Partial<Request>;
  if (baseUrl) throw new Error('the mount of its router could not be seen');
  const layer = { name: '', route, handle: {}, match: () => false };
  return { layer, baseUrl, url, params, parent: undefined };
}
