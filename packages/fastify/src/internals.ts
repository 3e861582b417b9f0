// All that the plugin knows of Fastify beyond its documented API. A part that is missing is left alone.
import type { FastifyRequest } from 'fastify';

/** Fastify keeps its own state under symbols that it does not export. */
function hiddenKey(owner: object | null, name: string): symbol | undefined {
  if (!owner) return undefined;
  const own = Object.getOwnPropertySymbols(owner).find(({ description }) => description === name);
  return own ?? hiddenKey(Object.getPrototypeOf(owner) as object | null, name);
}

export function hidden(owner: object, name: string): unknown {
  const key = hiddenKey(owner, name);
  return key && Reflect.get(owner, key);
}

/**
 * Returns a function that makes `hook` the last step before a request's handler. `addHook` cannot:
 * a route's own hooks come after all others, and `onRoute` misses routes that were added earlier.
 */
export function runsLast(hook: unknown): (request: FastifyRequest) => void {
  let key: symbol | undefined;
  return (request) => {
    key ??= hiddenKey(request, 'fastify.context');
    const route = (key && Reflect.get(request, key)) as { preHandler?: unknown[] } | undefined;
    const hooks = route?.preHandler;
    // One hook is the plugin's own.
    if (hooks && hooks.length > 1 && !hooks.includes(hook)) route.preHandler = [...hooks, hook];
  };
}
