// All that the plugin knows of @koa/router and koa-mount. Without them a line has no route.
import { cannotFollow } from '@canonlog/core/internal';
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

/** The route that a router has given the request to. It throws if the router is of an unknown kind. */
function enteredRoute(context: Context): Layer | undefined {
  const { matched, _matchedRoute: entered } = context as Routed;
  const layers = asLayers(matched);
  if (layers.length === 0 && (entered !== undefined || (Array.isArray(matched) && matched[0]))) {
    throw cannotFollow({ package: '@koa/router', lacks: 'their route and path' });
  }
  let first: Layer | undefined;
  for (const layer of layers) {
    if (!layer.methods.includes(context.method)) continue;
    if (layer.path === entered) return layer;
    first ??= layer;
  }
  return first;
}

function isExact({ path }: Layer): boolean {
  return typeof path === 'string' && !path.includes('*') && !takesAnyPath(path);
}

/** A pattern that is a wildcard or a regular expression from its start. */
function takesAnyPath(path: Layer['path']): boolean {
  return typeof path === 'string'
    ? /^[/{]*(?:[*(]|:\w+[*(]\.)/.test(path)
    : /^\^?(?:\\\/)?(?:\(\?:\\\/\))?[(.]/.test(path.source);
}

/** The request's route, and unless that is a sure one, every layer that its path matches. */
function findRoute(context: Context): { layer: Layer | undefined; matching?: Layer[] } {
  const entered = enteredRoute(context);
  if (entered && isExact(entered)) return { layer: entered };

  // A cache, a guard or a catch-all has answered, perhaps in front of the route that the path was meant for.
  const routers = context.app.middleware.map(
    (step) => (step as { router?: { stack?: unknown } }).router?.stack,
  );
  const split = splitter(context);
  const all = new Set([(context as Routed).matched, ...routers].flatMap(asLayers));
  const matching = [...all].filter((each) => each.match(split(each)[1]));
  const routes = matching.filter(({ methods }) => methods.includes(context.method));
  const loose = entered ?? routes.at(-1);
  const isOwn = loose && !(isMissing(context) && takesAnyPath(loose.path));
  return { layer: routes.find(isExact) ?? (isOwn ? loose : undefined), matching };
}

/** Koa's status is 404 until something sets another. */
function isMissing({ res }: Context): boolean {
  return res.headersSent && res.statusCode === 404;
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
  const { layer, matching } = findRoute(context);
  const { mountPath } = context as Routed;
  if (!layer) {
    // A handler that is mounted at a path and has no routes, such as a GraphQL server.
    const answered = typeof mountPath === 'string' && !matching?.length && !isMissing(context);
    return answered && mountPath !== '/' ? mountPath.replace(/\/$/, '') : undefined;
  }
  const mount = mountPath ? splitter(context)(layer)[0] : '';
  return mount && layer.path === '/' ? mount : mount + String(layer.path);
}

export function pathParamsOf(context: Context): { path: unknown; unreached?: PathParams[] } {
  const { matched, _matchedRoute: entered, params } = context as Routed;
  const { layer, matching } = findRoute(context);
  // A router's middleware and catch-alls add params of their own that repeat the rest of the path.
  const alone = !matching && layer?.path === entered && (matched as Layer[]).length === 1;
  const path = alone || (!matched && !layer) ? params : layer && ownParams(context, layer);
  if (!matching) return { path };
  const split = splitter(context);
  return { path, unreached: matching.map((each) => paramsAt(each, split(each)[1])) };
}

/** The route's params: from the path, or as the application has them if the path was rewritten. */
function ownParams(context: Context, layer: Layer): PathParams {
  const { params = {} } = context as Routed;
  const own = paramsAt(layer, splitter(context)(layer)[1]);
  const isOwn = (name: string): boolean =>
    /^\d/.test(name)
      ? name in own && !takesAnyPath(layer.path)
      : name !== 'rest' || /[:*]rest\b/.test(String(layer.path));
  return Object.fromEntries(Object.entries({ ...params, ...own }).filter(([name]) => isOwn(name)));
}
