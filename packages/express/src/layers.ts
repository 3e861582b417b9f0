// All that the plugin knows of Express's internals: Express 4's router, and router 2.2 and 2.3.
import type { RecordedRequest } from '@canonlog/core';
import type { Application, NextFunction, Request } from 'express';

export type Pattern = string | RegExp;
export type PathParams = Record<string, string | string[] | undefined>;

export interface Route {
  readonly path: Pattern | Pattern[];
  /** Its handlers. */
  readonly stack?: object[];
}

export interface Match {
  readonly params: PathParams;
  /** The part of the path that matched. */
  readonly path: string;
  /** Since router 2.3. */
  readonly pattern?: Pattern;
}

const MOUNTED: unique symbol = Symbol.for('canonlog.express.mounted');
const LOOKED_INTO: unique symbol = Symbol.for('canonlog.express.lookedInto');

/** One entry of a router: middleware, a mounted router or a route. */
export interface Layer extends Partial<Match> {
  [MOUNTED]?: Application;
  [LOOKED_INTO]?: true;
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

export function parentOf(app: Application | undefined): Application | undefined {
  return (app as { parent?: Application } | undefined)?.parent;
}

/** The application and those that it is mounted in, outermost first. */
export function lineageOf(app: Application): Application[] {
  const parent = parentOf(app);
  return parent ? [...lineageOf(parent), app] : [app];
}

/** A mounted application is hidden in a closure, until a request has been inside. */
export function hidesApp(layer: Layer): boolean {
  return layer.name === 'mounted_app';
}

export function rememberApp(layer: Layer, app: Application): void {
  if (hidesApp(layer)) layer[MOUNTED] = app;
}

/** `likely` stands in for a mounted application that is still hidden. */
export function layersInside(layer: Layer, likely: Application | undefined): Layer[] | undefined {
  if (hidesApp(layer)) {
    const app = layer[MOUNTED] ?? likely;
    return app && layersOf(app);
  }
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

/** Each method returns the request's record, in whose scope the layer then runs. */
export interface Observer {
  /** A layer is about to handle the request. */
  enter(layer: Layer, request: Request, next: NextFunction): RecordedRequest | undefined;
  /** An error is on its way past a layer, or into it. */
  fail(error: unknown, request: Request): RecordedRequest | undefined;
}

type Method = (this: Layer, a: unknown, b: unknown, c: unknown, d?: unknown) => void;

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
  // The middleware before may have called `next` from a connection pool's callback, which runs in no
  // scope or in another request's.
  prototype[onRequest] = function canonlog(request, response, next) {
    // An error's stack has only ten frames. A route calls its first handler at once, so that one
    // does without this wrapper.
    const first = this.route?.stack?.[0] as typeof prototype | undefined;
    if (first?.[onRequest] === canonlog) Reflect.set(first, onRequest, handleRequest);

    const recorded = observer.enter(this, request as Request, next as NextFunction);
    if (!recorded || recorded.active) handleRequest.call(this, request, response, next);
    else recorded.run(handleRequest.bind(this, request, response, next));
  };
  prototype[onError] = function canonlog(error, request, response, next) {
    const recorded = observer.fail(error, request as Request);
    if (!recorded || recorded.active) handleError.call(this, error, request, response, next);
    else recorded.run(handleError.bind(this, error, request, response, next));
  };
}

/** A mounted router or application may come from another copy of Express, with layers of its own. */
export function observeInside(layer: Layer, request: Request, observer: Observer): void {
  if (layer[LOOKED_INTO]) return;
  Reflect.set(layer, LOOKED_INTO, true);
  const observe = (app?: Application): void => {
    const first = layersInside(layer, app)?.[0];
    if (first) observeLayers(first, observer);
  };
  if (hidesApp(layer)) onEnteringApp(request, observe);
  else observe();
}

/** An application makes the request its own, and its router then reads the URL for the first layer. */
function onEnteringApp(request: Request, entered: (app: Application) => void): void {
  if (!Object.hasOwn(request, 'url')) return;
  const outer = request.app;
  let { url } = request;
  Reflect.defineProperty(request, 'url', {
    set(value: string) {
      url = value;
    },
    get() {
      if (request.app === outer) return url;
      Reflect.defineProperty(request, 'url', { value: url, writable: true });
      entered(request.app);
      return url;
    },
  });
}
