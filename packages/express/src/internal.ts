// For canonlog's own packages, which depend on one exact version of this one. It is not public API.
import type { RequestOptions } from '@canonlog/core';
import type { Application } from 'express';
import { layersOf } from './layers.js';
import { createMiddleware } from './middleware.js';
import type { RouteTest } from './routing.js';

export type { RouteTest };

/** Express 4 makes a request its own in these two, before which it has no `ip` and no `app`. */
const BUILT_IN = ['query', 'expressInit'];

/**
 * Follows an application that is already built from its outermost router, as if the logger had been
 * mounted first. Call it while the application has no request under way, which would run a layer
 * twice. Returns false if `app` is no Express application.
 */
export function attach(
  app: object,
  options?: RequestOptions<unknown>,
  isRoute?: RouteTest,
): boolean {
  const application = app as Application;
  if (typeof application.use !== 'function' || !('mountpath' in app)) return false;
  application.use(createMiddleware(options, isRoute));
  const layers = layersOf(application);
  if (!layers) return false;
  const first = layers.findIndex(({ name }, index) => name !== BUILT_IN[index]);
  layers.splice(first, 0, ...layers.splice(-1));
  return true;
}
