// Follows a request through the routers. Express forgets the mounts and the params as soon as an
// error leaves a router, and keeps the error nowhere.
import { type RecordedRequest, recordedRequest } from '@canonlog/core';
import type { Application, ErrorRequestHandler, NextFunction, Request } from 'express';
import {
  type Layer,
  type Observer,
  type Route,
  layersOf,
  observeInside,
  observeLayers,
  parentOf,
  rememberApp,
} from './layers.js';
import { type Step, describeRoute } from './pattern.js';
import { searchRoutes } from './search.js';

interface Visit extends Step {
  /** Each run of a router has a `next` of its own, which tells a sibling from a child. */
  readonly next: NextFunction;
  readonly parent: Visit | undefined;
}

interface Trail {
  recorded: RecordedRequest | undefined;
  /** The last mounted application that was entered, or else the outermost. */
  app: Application | undefined;
  last: Visit | undefined;
  /** The last route that was entered. */
  entered: Visit | undefined;
  /** Set when some mounts went unseen, as on the first request. */
  partial: boolean;
  /** Whether an error is on its way through the layers. */
  failing: boolean;
  routing: Routing | undefined;
}

export interface Routing {
  route?: string;
  params?: object;
  /** The params of every mount and route that the path matches. */
  unreached?: object[];
}

const TRAIL = Symbol.for('canonlog.express.trail');

function trailOf(request: Request & { [TRAIL]?: Trail }, partial: boolean): Trail {
  return (request[TRAIL] ??= {
    recorded: undefined,
    app: request.app,
    last: undefined,
    entered: undefined,
    partial,
    failing: false,
    routing: undefined,
  });
}

function visit(trail: Trail, layer: Layer, request: Request, next: NextFunction): void {
  let sibling = trail.last;
  while (sibling && sibling.next !== next) sibling = sibling.parent;
  const { app, baseUrl, url, params } = request;
  const parent = sibling ? sibling.parent : trail.last;
  if (app !== trail.app && (!trail.app || parentOf(app))) {
    trail.app = app;
    if (app && parent) rememberApp(parent.layer, app);
  }
  trail.last = { layer, baseUrl, url, params, next, parent };
  if (layer.route) trail.entered = trail.last;
  trail.routing = undefined;
}

const OBSERVER: Observer = {
  enter(layer, request, next) {
    const trail = trailOf(request, false);
    visit(trail, layer, request, next);
    observeInside(layer, request, OBSERVER);
    // An error handler has called `next()` without the error.
    if (trail.failing) trail.recorded?.recover();
    trail.failing = false;
    // This layer may sign the user out.
    trail.recorded?.noteUser();
    return trail.recorded;
  },
  fail(error, request) {
    const trail = trailOf(request, false);
    trail.failing = true;
    trail.recorded?.fail(error);
    return trail.recorded;
  },
};

/** No layer sees an error that comes from the last one, so this is kept behind all the others. */
const canonlogErrors: ErrorRequestHandler = (error, request, _response, next) => {
  recordedRequest(request)?.fail(error);
  next(error);
};

/** How many layers an application had once it got `canonlogErrors`. */
const PREPARED = Symbol.for('canonlog.express.prepared');

function prepare(app: (Application & { [PREPARED]?: number }) | undefined): void {
  // Connect, and a router that is used by itself, have no application.
  if (typeof app?.use !== 'function') return;
  const layers = layersOf(app) ?? [];
  if ((app[PREPARED] ?? -1) < layers.length) {
    if (layers[0]) observeLayers(layers[0], OBSERVER);
    app.use(canonlogErrors);
    app[PREPARED] = layers.length;
  }
  prepare(parentOf(app));
}

export function watchRouter(request: Request, recorded: RecordedRequest): void {
  trailOf(request, !!request.baseUrl).recorded = recorded;
  prepare(request.app);
}

/**
 * For a framework on top of Express that registers other things as routes too: whether the last
 * route that the request entered is a real one. `mounted` is false in the outermost router.
 */
export type RouteTest = (request: object, mounted: boolean) => boolean;

export function routingOf(request: Request, isRoute: RouteTest | undefined): Routing {
  const trail = trailOf(request, true);
  return (trail.routing ??= findRouting(request, trail, isRoute));
}

function findRouting(request: Request, trail: Trail, isRoute: RouteTest | undefined): Routing {
  const { app, entered, partial } = trail;
  let route = request.route as Route | undefined;
  const seen = entered?.layer.route === route ? entered : undefined;
  if (route && isRoute?.(request, !!seen?.parent) === false) route = undefined;
  const known = route && seen && !partial ? describeRoute(seen) : undefined;
  // A catch-all route may be a guard in front of the route that the path was meant for.
  if (known && !/[*\\]/.test(known.route)) return known;

  const matches = searchRoutes(app, request.originalUrl);
  const unreached = matches.map((step) => step.params);
  if (!route) return { unreached };
  const found =
    known ??
    describeRoute(
      matches.find(({ layer }) => layer.route === route) ?? seen ?? lastResort(request, route),
    );
  return { ...found, unreached };
}

/** What the request itself still shows, with its mounts as they were sent. */
function lastResort({ baseUrl = '', url = '', params = {} }: Partial<Request>, route: Route): Step {
  const layer = { name: '', route, handle: {}, match: () => false };
  return { layer, baseUrl, url, params, parent: undefined };
}
