// All that the plugin knows of Express's internals: Express 4's router, and router 2.2 and 2.3.
import type { Application, NextFunction, Request, Response } from 'express';

export type Pattern = string | RegExp;
export type PathParams = Record<string, string | string[] | undefined>;

export interface Route {
  readonly path: Pattern | Pattern[];
}

export interface Match {
  readonly params: PathParams;
  /** The part of the path that matched. */
  readonly path: string;
  /** Since router 2.3. */
  readonly pattern?: Pattern;
}

/** One entry of a router: middleware, a mounted router or a route. */
export interface Layer extends Partial<Match> {
  readonly name: string;
  readonly route?: Route;
  readonly handle: { stack?: unknown };
  /** The path that it was registered with, since router 2.3. */
  readonly rawPath?: Pattern | Pattern[];
  match(path: string): boolean | Match;
}

function asLayers(stack: unknown): Layer[] | undefined {
  const known = Array.isArray(stack) && typeof (stack[0] as Partial<Layer>)?.match === 'function';
  return known ? (stack as Layer[]) : undefined;
}

export function layersOf(app: Application): Layer[] | undefined {
  // In this order, because reading `router` throws on Express 4.
  const router = 'lazyrouter' in app ? app._router : app.router;
  return asLayers((router as Layer['handle'] | undefined)?.stack);
}

/** The application and those that it is mounted in, outermost first. */
export function lineageOf(app: Application): Application[] {
  const { parent } = app as { parent?: Application };
  return parent ? [...lineageOf(parent), app] : [app];
}

/** A mounted application is hidden in a closure, so the caller must say which one it may be. */
export function layersInside(layer: Layer, app: Application | undefined): Layer[] | undefined {
  if (layer.name === 'mounted_app') return app && layersOf(app);
  const { handle } = layer;
  // A router holds an application as it is.
  return 'mountpath' in handle ? layersOf(handle as Application) : asLayers(handle.stack);
}

export function matchLayer(layer: Layer, path: string): Match | undefined {
  try {
    const result = layer.match(path);
    // Before router 2.3 the result is left on the layer, where the router reads it at once.
    return result === true
      ? { params: layer.params ?? {}, path: layer.path ?? '' }
      : result || undefined;
  } catch {
    return undefined;
  }
}

export interface Observer {
  /** A layer is about to handle the request. It must call `proceed`. */
  enter(layer: Layer, request: Request, next: NextFunction, proceed: () => void): void;
  /** An error is on its way past a layer, or into it. It must call `proceed`. */
  fail(error: unknown, request: Request, proceed: () => void): void;
}

type Method = (this: Layer, ...args: unknown[]) => void;

const OBSERVED = Symbol.for('canonlog.express.observed');

/**
 * Wraps the two methods through which this copy of Express calls all middleware, once. The tracing
 * channel of router 2.3 would spare that, but it costs more for each layer, and misses some errors.
 */
export function observeLayers(layer: Layer, observer: Observer): void {
  const prototype = Object.getPrototypeOf(layer) as Record<string | symbol, Method | true>;
  if (prototype[OBSERVED]) return;
  const [onRequest, onError] =
    'handle_request' in prototype
      ? (['handle_request', 'handle_error'] as const)
      : (['handleRequest', 'handleError'] as const);
  const [handleRequest, handleError] = [prototype[onRequest], prototype[onError]];
  if (typeof handleRequest !== 'function' || typeof handleError !== 'function') return;
  if (Object.isFrozen(prototype)) return;

  prototype[OBSERVED] = true;
  prototype[onRequest] = function (
    this: Layer,
    request: Request,
    response: Response,
    next: NextFunction,
  ) {
    observer.enter(this, request, next, () => handleRequest.call(this, request, response, next));
  } as Method;
  prototype[onError] = function (
    this: Layer,
    error: unknown,
    request: Request,
    ...rest: unknown[]
  ) {
    observer.fail(error, request, () => handleError.call(this, error, request, ...rest));
  } as Method;
}
