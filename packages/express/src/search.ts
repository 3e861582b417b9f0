// Finds the routes that a path leads to without running them, for a request that was stopped on
// the way: they alone say which parts of the path are secret.
import type { Application } from 'express';
import {
  type Layer,
  hidesApp,
  isPlainMiddleware,
  layersInside,
  layersOf,
  lineageOf,
  matchLayer,
} from './layers.js';
import { type Step, decodable, pathOf } from './pattern.js';

/** A router can be mounted in itself. */
const DEEPEST = 16;
/** No route has this many, so the rest can only be a wildcard's, which would decode each of them. */
const MOST_SEGMENTS = 100;

export interface Search {
  /** Every mount and route that matches, whatever its method. */
  readonly steps: Step[];
  readonly params: object[];
}

/** Undefined if the application's routes cannot be read. */
export function searchRoutes(app: Application | undefined, url: string): Search | undefined {
  const found: Search = { steps: [], params: [] };
  const apps = app ? lineageOf(app) : [];

  function search(
    layers: Layer[],
    path: string,
    parent: Step | undefined,
    appDepth: number,
    depth: number,
  ): void {
    for (const layer of layers) {
      const match = !isPlainMiddleware(layer) && matchLayer(layer, path);
      if (!match) continue;
      const consumed = layer.route ? '' : match.path.replace(/\/$/, '');
      const baseUrl = (parent?.baseUrl ?? '') + consumed;
      const step = { layer, baseUrl, url: path, params: match.params, parent };
      found.steps.push(step);
      found.params.push(match.params);
      const inside = !layer.route && depth < DEEPEST && layersInside(layer, apps[appDepth + 1]);
      const rest = path.slice(consumed.length) || '/';
      // An application that no request has entered cannot be looked into, so any segment may be a secret.
      if (!inside && hidesApp(layer))
        found.params.push({ secret: rest.split('/').filter(Boolean) });
      if (!inside) continue;
      const innerDepth = hidesApp(layer) ? appDepth + 1 : appDepth;
      search(inside, rest, step, innerDepth, depth + 1);
    }
  }

  const path = decodable(pathOf(url).split('/', MOST_SEGMENTS).join('/'));
  const layers = apps[0] && layersOf(apps[0]);
  if (layers) search(layers, path, undefined, 0, 0);
  return layers && found;
}
