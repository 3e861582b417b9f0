// Joins the patterns of a route and of its mounts.
import { unescape } from 'node:querystring';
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

export function describeRoute(step: Step): { route: string; params: PathParams } {
  let { params } = step;
  let mounts = '';
  let baseUrl = step.baseUrl;
  for (let mount = step.parent; mount && baseUrl !== ''; mount = mount.parent) {
    const outer = mount.parent?.baseUrl ?? '';
    if (mount.baseUrl !== baseUrl || outer.length >= baseUrl.length) continue;
    mounts = mountPattern(mount, baseUrl.slice(outer.length)).replace(/\/$/, '') + mounts;
    params = { ...mount.params, ...params };
    baseUrl = outer;
  }
  const prefix = baseUrl + mounts;
  const own = routePattern(step);
  return { route: prefix && own === '/' ? prefix : prefix + own, params };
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
  return Object.keys(params).length === 0 ? text : recoverPattern(layer, text);
}

/**
 * Before router 2.3 a mount keeps no pattern, so each param's name is put in its value's place.
 * That is done from the right, so that no value is looked for inside a name.
 */
function recoverPattern(layer: Layer, text: string): string {
  const sent = text.split('/');
  let rest = sent.map((segment) => unescape(segment)).join('/');
  let pattern = '';
  for (const [name, param] of Object.entries(matchLayer(layer, text)?.params ?? {}).reverse()) {
    const value = [param ?? ''].flat().join('/');
    const last = value === '' ? -1 : rest.lastIndexOf(value);
    if (last < 0) continue;
    // In `/:org/orgs`, the param is the segment that changes it when made longer.
    const holdsParam = (segment: string, index: number): boolean => {
      if (!unescape(segment).includes(value)) return false;
      const longer = matchLayer(layer, sent.with(index, `${segment}0`).join('/'));
      return !!longer && longer.params[name] !== param;
    };
    const place = rest.indexOf(value) < last ? sent.findLastIndex(holdsParam) : -1;
    const bound = unescape(sent.slice(0, place + 1).join('/')).length - value.length;
    const start = place < 0 ? last : rest.lastIndexOf(value, bound);
    if (start < 0) continue;
    pattern = `${Array.isArray(param) ? '*' : ':'}${name}${rest.slice(start + value.length)}${pattern}`;
    rest = rest.slice(0, start);
  }
  return rest + pattern;
}
