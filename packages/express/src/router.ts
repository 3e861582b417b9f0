// Follows a request through the routers. Express forgets the mounts and the params as soon as an
// error leaves a router, and keeps the error nowhere.
import { type RecordedRequest, recordedRequest } from '@canonlog/core';
import { reportFault } from '@canonlog/core/internal';
import type { Application, ErrorRequestHandler, NextFunction, Request } from 'express';
import {
  type Layer,
  type Observer,
  isPlainMiddleware,
  layersOf,
  observeInside,
  observeLayers,
  parentOf,
  rememberApp,
} from './layers.js';
import type { Step } from './pattern.js';
import { userOf } from './user.js';

/** One request's way through one router. */
interface Run {
  /** Each run of a router has a `next` of its own, which tells a sibling from a child. */
  readonly next: NextFunction;
  readonly outer: Run | undefined;
  /** The mount that leads to this router. */
  readonly mount: Step | undefined;
  /** The layer that has the request now, if that is a mount or a route. */
  step: Step | undefined;
}

export interface Trail {
  recorded: RecordedRequest | undefined;
  /** The last mounted application that was entered, or else the outermost. */
  app: Application | undefined;
  run: Run | undefined;
  /** The last route that was entered. */
  entered: Step | undefined;
  /** Set when some mounts went unseen, as on the first request. */
  readonly partial: boolean;
  /** Whether an error is on its way through the layers. */
  failing: boolean;
  /** Whether an option says where the user is. */
  userIsElsewhere: boolean;
  /** What has been worked out from all this. The next layer clears it. */
  routing: Routing | undefined;
}

export interface Routing {
  readonly route?: string | undefined;
  readonly params?: object | undefined;
  /** The params of every mount and route that the path matches. */
  readonly unreached?: object[] | undefined;
}

const TRAIL = Symbol.for('canonlog.express.trail.2');

export function trailOf(request: Request & { [TRAIL]?: Trail }, partial: boolean): Trail {
  return (request[TRAIL] ??= {
    recorded: undefined,
    app: request.app,
    run: undefined,
    entered: undefined,
    partial,
    failing: false,
    userIsElsewhere: false,
    routing: undefined,
  });
}

/** The request has come back to a router that it was in, or else has entered a new one. */
function changeRun(trail: Trail, next: NextFunction): Run {
  const outer = trail.run;
  const mount = outer?.step ?? outer?.mount;
  let run = outer;
  while (run && run.next !== next) run = run.outer;
  return (trail.run = run ?? { next, outer, mount, step: undefined });
}

/** Returns whether the layer is a mount, a route or one of a route's handlers. */
function visit(trail: Trail, layer: Layer, request: Request, next: NextFunction): boolean {
  const run = trail.run?.next === next ? trail.run : changeRun(trail, next);
  const { app } = request;
  if (app !== trail.app && (!trail.app || parentOf(app))) {
    trail.app = app;
    if (app && run.mount) rememberApp(run.mount.layer, app);
  }
  trail.routing = run.step = undefined;
  if (isPlainMiddleware(layer)) return !!run.mount?.layer.route;
  const { baseUrl, url, params } = request;
  run.step = { layer, baseUrl, url, params, parent: run.mount };
  if (layer.route) trail.entered = run.step;
  else observeInside(layer, request, OBSERVER);
  return true;
}

export const OBSERVER: Observer = {
  enter(layer, request, next) {
    const trail = trailOf(request, false);
    const hasPath = visit(trail, layer, request, next);
    // An error handler has called `next()` without the error.
    if (trail.failing) trail.recorded?.recover();
    trail.failing = false;
    // This layer may sign the user out. Asking core costs more than a look, so most middleware gets that first.
    if (hasPath || trail.userIsElsewhere || userOf(request) !== undefined)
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
  try {
    recordedRequest(request)?.fail(error);
  } catch (fault) {
    reportFault('next', fault);
  }
  next(error);
};

/** How many layers an application had once it got `canonlogErrors`. Every copy of the plugin reads it. */
const PREPARED = Symbol.for('canonlog.express.prepared');

/** The layers of each application that has been observed. */
const observed = new WeakMap<Application, readonly Layer[]>();

function prepare(app: (Application & { [PREPARED]?: number }) | undefined): void {
  // Connect, and a router that is used by itself, have no application.
  if (!app) return;
  let layers = observed.get(app);
  if (!layers) {
    if (typeof app.use !== 'function') return;
    observed.set(app, (layers = layersOf(app) ?? []));
    observeLayers(layers[0], OBSERVER);
  }
  if ((app[PREPARED] ?? -1) < layers.length) {
    app.use(canonlogErrors);
    app[PREPARED] = layers.length;
  }
  prepare(parentOf(app));
}

export function watchRouter(
  request: Request,
  recorded: RecordedRequest,
  userIsElsewhere: boolean,
): void {
  const trail = trailOf(request, !!request.baseUrl);
  trail.recorded = recorded;
  trail.userIsElsewhere ||= userIsElsewhere;
  prepare(request.app);
}
