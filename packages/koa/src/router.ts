// All that the plugin knows of @koa/router and koa-mount. Without them a line has no route.
import type { Context } from 'koa';

type PathParams = Record<string, unknown>;

/** A route, or without methods the middleware of a router. */
interface Layer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  match(path: string): boolean;
  captures(path: string): string[];
  params(path: string, captures: string[]): PathParams;
}

interface Routed {
  /** Every layer that matched the path, whatever its method. */
  matched?: unknown;
  /** The pattern of the last layer that was entered, which may be middleware. */
  _matchedRoute?: unknown;
  params?: PathParams;
  mountPath?: unknown;
}

function asLayers(list: unknown): Layer[] {
  const first = Array.isArray(list) ? (list[0] as Partial<Layer> | undefined) : undefined;
  return typeof first?.captures === 'function' && first.methods ? (list as Layer[]) : [];
}

function layerOf(context: Context): Layer | undefined {
  const { matched, _matchedRoute: entered } = context as Routed;
  let first: Layer | undefined;
  for (const layer of asLayers(matched)) {
    if (!layer.methods.includes(context.method)) continue;
    if (layer.path === entered) return layer;
    first ??= layer;
  }
  return first;
}

/** Gives the path as it was sent, split where koa-mount cut it for a layer. */
function splitter(context: Context): (layer: Layer) => [mount: string, rest: string] {
  const path = context.originalUrl.replace(/^\w+:\/\/[^/?]*|[?#].*/g, '');
  const { mountPath } = context as Routed;
  const mount = typeof mountPath === 'string' ? mountPath.replace(/\/$/, '') : '';
  const end = mount && path.includes(mount) ? path.indexOf(mount) + mount.length : 0;
  const rest = path.slice(end) || '/';
  return (layer) => (end > 0 && layer.match(rest) ? [path.slice(0, end), rest] : ['', path]);
}

function paramsAt(layer: Layer, path: string): PathParams {
  return layer.params(path, layer.captures(path));
}

export function routeOf(context: Context): string | undefined {
  const layer = layerOf(context);
  if (!layer) return undefined;
  const mount = (context as Routed).mountPath ? splitter(context)(layer)[0] : '';
  return mount && layer.path === '/' ? mount : mount + String(layer.path);
}

export function pathParamsOf(context: Context): { path: unknown; unreached?: PathParams[] } {
  const { matched, _matchedRoute: entered, params } = context as Routed;
  const layers = asLayers(matched);
  const layer = layerOf(context);
  // A router's middleware adds a param of its own that repeats the rest of the path.
  const alone = layer && layers.length === 1 && layer.path === entered;
  const path = alone || !matched ? params : layer && ownParams(context, layer);
  // A catch-all route may be a guard in front of the route that the path was meant for.
  if (typeof layer?.path === 'string' && !layer.path.includes('*')) return { path };

  const routers = context.app.middleware.map(
    (step) => (step as { router?: { stack?: unknown } }).router,
  );
  const candidates = [...layers, ...routers.flatMap((router) => asLayers(router?.stack))];
  const split = splitter(context);
  const matching = [...new Set(candidates)].filter((each) => each.match(split(each)[1]));
  return { path, unreached: matching.map((each) => paramsAt(each, split(each)[1])) };
}

/** The route's params: from the path, or as the application has them if the path was rewritten. */
function ownParams(context: Context, layer: Layer): PathParams {
  const { params = {} } = context as Routed;
  const pattern = String(layer.path);
  const named = Object.entries(params).filter(
    ([name]) => name !== 'rest' || /[:*]rest\b/.test(pattern),
  );
  return { ...Object.fromEntries(named), ...paramsAt(layer, splitter(context)(layer)[1]) };
}
