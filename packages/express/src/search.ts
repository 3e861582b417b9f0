// Finds the routes that a path leads to without running them, for a request that was stopped on
// the way: they alone say which parts of the path are secret.
import type { Application } from 'express';
import { type Layer, hidesApp, layersInside, layersOf, lineageOf, matchLayer } from './layers.js';
import { type Step, decodable, pathOf } from './pattern.js';

/** A router can be mounted in itself. */
const DEEPEST = 16;
/** No route has this many, so the rest can only be a wildcard's, which would decode each of them. */
const MOST_SEGMENTS = 100;

/** Every mount and route that matches, whatever its method. */
export function searchRoutes(app: Application | undefined, url: string): Step[] {
  const found: Step[] = [];
  const apps = app ? lineageOf(app) : [];

  function search(
    layers: Layer[],
    path: string,
    parent: Step | undefined,
    appDepth: number,
    depth: number,
  ): void {
    for (const layer of layers) {
      const match = matchLayer(layer, path);
      if (!match) continue;
      const consumed = layer.route ? '' : match.path.replace(/\/$/, '');
      const baseUrl = (parent?.baseUrl ?? '') + consumed;
      const step = { layer, baseUrl, url: path, params: match.params, parent };
      found.push(step);
      const inside = !layer.route && depth < DEEPEST && layersInside(layer, apps[appDepth + 1]);
      if (!inside) continue;
      const innerDepth = hidesApp(layer) ? appDepth + 1 : appDepth;
      search(inside, path.slice(consumed.length) || '/', step, innerDepth, depth + 1);
    }
  }

  const path = decodable(pathOf(url).split('/', MOST_SEGMENTS).join('/'));
  search((apps[0] && layersOf(apps[0])) ?? [], path, undefined, 0, 0);
  return found;
}
