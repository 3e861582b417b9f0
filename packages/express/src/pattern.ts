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

/** Before router 2.3 a mount keeps no pattern, so each param's name is put in its value's place. */
function recoverPattern(layer: Layer, text: string): string {
  const sent = text.split('/');
  let segments = sent.map((segment) => unescape(segment));
  for (const [name, value] of Object.entries(matchLayer(layer, text)?.params ?? {})) {
    if (!value) continue;
    const places = [...segments.keys()].filter(
      (index) => typeof value === 'string' && segments[index]?.includes(value),
    );
    // In `/orgs/orgs`, the param is the segment that changes it when made longer.
    const holdsParam = (index: number): boolean => {
      const longer = sent.with(index, `${sent[index]}0`).join('/');
      return (matchLayer(layer, longer)?.params[name] ?? value) !== value;
    };
    const place = (places.length > 1 ? places.find(holdsParam) : undefined) ?? places[0];
    if (place === undefined) {
      const wildcard = Array.isArray(value) ? `*${name}` : '*';
      segments = replaceLast(segments.join('/'), [value].flat().join('/'), wildcard).split('/');
    } else {
      segments[place] = replaceLast(segments[place] ?? '', value as string, `:${name}`);
    }
  }
  return segments.join('/');
}

function replaceLast(text: string, part: string, replacement: string): string {
  const start = text.lastIndexOf(part);
  return start < 0 ? text : text.slice(0, start) + replacement + text.slice(start + part.length);
}
