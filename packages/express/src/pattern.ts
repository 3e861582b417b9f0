// Joins the patterns of a route and of its mounts.
import { type Layer, type PathParams, matchLayer } from './layers.js';

/** A layer that matched, and what the request looked like there. */
export interface Step {
  readonly layer: Layer;
  readonly baseUrl: string;
  readonly url: string;
  readonly params: PathParams;
  /** The layer that leads to this one's router. */
  readonly parent: Step | undefined;
}

/** Without the query, and without the origin that a request to a proxy has. */
export function pathOf(url: string): string {
  return url.replace(/^\w+:\/\/[^/?]*|[?#].*/g, '');
}

/** A param with broken percent-encoding matches nothing, but it is no less secret. */
export function decodable(path: string): string {
  try {
    decodeURIComponent(path);
    return path;
  } catch {
    return path.replaceAll('%', '%25');
  }
}

/** The whole pattern and params of a route, or of a mount. */
export function describeRoute(step: Step): { route: string; params: PathParams } {
  const { layer, baseUrl } = step;
  // A mount at `/` leaves the base as it was, and a route that calls a router adds nothing to it.
  let mount = step.parent;
  while (mount && (mount.layer.route || mount.baseUrl === (mount.parent?.baseUrl ?? '')))
    mount = mount.parent;
  const outer = mount && describeRoute(mount);
  const rest = baseUrl.slice(mount?.baseUrl.length ?? 0);
  const prefix = outer?.route ?? '';
  const route = layer.route
    ? joined(layer, rest ? prefix + rest : prefix, routePattern(step))
    : joined(layer, prefix, mountPattern(step, rest));
  return {
    route,
    params: outer && hasKeys(outer.params) ? { ...outer.params, ...step.params } : step.params,
  };
}

const lastJoined = new WeakMap<Layer, { prefix: string; own: string; whole: string }>();

/** A layer is nearly always reached in one way, and core then knows the very same text again. */
function joined(layer: Layer, prefix: string, own: string): string {
  const last = lastJoined.get(layer);
  if (last?.prefix === prefix && last.own === own) return last.whole;
  const whole = !layer.route
    ? prefix + own.replace(/\/$/, '')
    : prefix && own === '/'
      ? prefix
      : prefix + own;
  lastJoined.set(layer, { prefix, own, whole });
  return whole;
}

function hasKeys(params: PathParams): boolean {
  return Object.keys(params).length > 0;
}

function routePattern({ layer, url }: Step): string {
  const path = layer.route?.path ?? '';
  if (!Array.isArray(path)) return String(path);
  const text = pathOf(url);
  const shown = String(matchLayer(layer, text)?.pattern ?? recoverPattern(layer, text));
  const plain = (pattern: string): string => pattern.replace(/\/$/, '').toLowerCase();
  const choices = path.flat(Infinity).map(String);
  return choices.find((choice) => plain(choice) === plain(shown)) ?? choices.join('|');
}

function mountPattern({ layer, params }: Step, text: string): string {
  const pattern = Array.isArray(layer.rawPath) ? matchLayer(layer, text)?.pattern : layer.rawPath;
  if (typeof pattern === 'string') return pattern;
  return hasKeys(params) ? recoverPattern(layer, text) : text;
}

/** No pattern has this many segments, or fixed text this long, so the excess is a param's. */
const MOST_SEGMENTS = 24;
const LONGEST_SEGMENT = 80;

/** The segments of a path that matches as the client's does, but is of a bounded size. */
function shortened(text: string): string[] {
  const segments = text.split('/');
  segments.splice(MOST_SEGMENTS / 2, segments.length - MOST_SEGMENTS);
  const short = segments.map((segment) => {
    if (segment.length <= LONGEST_SEGMENT) return segment;
    const ends = segment.slice(0, LONGEST_SEGMENT / 2) + segment.slice(-LONGEST_SEGMENT / 2);
    return ends.replaceAll('%', '0');
  });
  return decodable(short.join('/')).split('/');
}

/**
 * Before router 2.3 a mount keeps no pattern, so each param's name is put in its value's place.
 * That is done from the right, so that no value is looked for inside a name.
 */
function recoverPattern(layer: Layer, text: string): string {
  const sent = shortened(text);
  const match = matchLayer(layer, sent.join('/'));
  if (!match) return '/*';
  let rest = decodeURIComponent(sent.join('/'));
  let pattern = '';
  for (const [name, param] of Object.entries(match.params).reverse()) {
    const value = [param ?? ''].flat().join('/');
    const last = value === '' ? -1 : rest.lastIndexOf(value);
    if (last < 0) continue;
    // In `/:org/orgs`, the param is the segment that changes it when made longer.
    const holdsParam = (segment: string, index: number): boolean => {
      if (!decodeURIComponent(segment).includes(value)) return false;
      const longer = matchLayer(layer, sent.with(index, `${segment}0`).join('/'));
      return !!longer && longer.params[name] !== param;
    };
    const place = rest.indexOf(value) < last ? sent.findLastIndex(holdsParam) : -1;
    const bound = decodeURIComponent(sent.slice(0, place + 1).join('/')).length - value.length;
    const start = place < 0 ? last : rest.lastIndexOf(value, bound);
    if (start < 0) continue;
    pattern = `${Array.isArray(param) ? '*' : ':'}${name}${rest.slice(start + value.length)}${pattern}`;
    rest = rest.slice(0, start);
  }
  return rest + pattern;
}
