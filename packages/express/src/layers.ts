// All that the plugin knows of Express's internals: Express 4's router, and router 2.2 and 2.3.
import type { RecordedRequest } from '@canonlog/core';
import { type Method, attempt, hooksOf, reportFault } from '@canonlog/core/internal';
import type { Application, NextFunction, Request } from 'express';

export type Pattern = string | RegExp;
export type PathParams = Record<string, string | string[] | undefined>;

export interface Route {
  readonly path: Pattern | Pattern[];
  /** Its handlers. */
  readonly stack?: Layer[];
  readonly methods?: Record<string, boolean>;
}

export interface Match {
  readonly params: PathParams;
  /** The part of the path that matched. */
  readonly path: string;
  /** Since router 2.3. */
  readonly pattern?: Pattern;
}

const MOUNTED: unique symbol = Symbol.for('canonlog.express.mounted');
const LOOKED_INTO: unique symbol = Symbol.for('canonlog.express.lookedInto.2');
const PLAIN: unique symbol = Symbol('canonlog.express.plain');

/** One entry of a router: middleware, a mounted router or a route. */
export interface Layer extends Partial<Match> {
  [MOUNTED]?: Application;
  [LOOKED_INTO]?: true;
  [PLAIN]?: boolean;
  readonly name: string;
  readonly route?: Route;
  readonly handle: { stack?: unknown };
  /** The path that it was registered with, since router 2.3. */
  readonly rawPath?: Pattern | Pattern[];
  /** Whether it matches every path. Express 4 has that on its `regexp`. */
  readonly slash?: boolean;
  readonly regexp?: { fast_slash?: boolean };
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

/** Middleware without a path and without layers of its own, or one of a route's handlers. */
export function isPlainMiddleware(layer: Layer): boolean {
  let plain = layer[PLAIN];
  if (plain === undefined) {
    const everywhere = layer.slash === true || layer.regexp?.fast_slash === true;
    const holdsLayers = hidesApp(layer) || 'stack' in layer.handle || 'mountpath' in layer.handle;
    Reflect.set(layer, PLAIN, (plain = 'method' in layer || (everywhere && !holdsLayers)));
  }
  return plain;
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

const NEED = { package: 'express', lacks: 'the errors that its handlers answer' };

/**
 * Wraps the two methods through which this copy of Express calls all middleware, once. The tracing
 * channel of router 2.3 would spare that, but it costs more for each layer, and misses some errors.
 */
export function observeLayers(layer: Layer | undefined, observer: Observer): void {
  const prototype = layer && (Object.getPrototypeOf(layer) as object);
  const [onRequest, onError] =
    prototype && 'handle_request' in prototype
      ? (['handle_request', 'handle_error'] as const)
      : (['handleRequest', 'handleError'] as const);
  const hooks = hooksOf('express');
  const isWrapped = hooks.inline(
    prototype,
    onRequest,
    (handle) => entering(handle, onRequest, observer),
    NEED,
  );
  if (!isWrapped) return;
  hooks.within(
    prototype,
    onError,
    (_, [error, request]) => observer.fail(error, request as Request),
    NEED,
  );
}

function entering(handle: Method, name: string, observer: Observer): Method {
  return function canonlog(request, response, next) {
    const layer = this as Layer;
    let recorded: RecordedRequest | undefined;
    try {
      // An error's stack has only ten frames. A route calls its first handler at once, so that one
      // does without this wrapper.
      const first = layer.route?.stack?.[0];
      if (first && Reflect.get(first, name) === canonlog) Reflect.set(first, name, handle);
      recorded = observer.enter(layer, request as Request, next as NextFunction);
      if (recorded?.active) recorded = undefined;
    } catch (error) {
      reportFault(name, error);
    }
    // The middleware before may have called `next` from a connection pool's callback, which runs in no
    // scope or in another request's.
    if (!recorded) return handle.call(layer, request, response, next);
    return recorded.run(handle.bind(layer, request, response, next));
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
      attempt('following a mounted application', () => entered(request.app));
      return url;
    },
  });
}
