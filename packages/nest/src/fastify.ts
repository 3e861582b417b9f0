import type { RequestOptions } from '@canonlog/core';
import { logger } from '@canonlog/fastify';

type Hook = (...args: never[]) => unknown;

interface App {
  addHook(name: string, hook: Hook): unknown;
}

/**
 * Installs the Fastify plugin as if it had been registered first. Nest has already added the hooks
 * for middleware and CORS, which may answer a request by themselves.
 */
export function watchFastify(app: App, options: RequestOptions<unknown>): void {
  const plugin = logger(options);
  const addHook: App['addHook'] = (name, hook) =>
    (name === 'onRequest' && prependHook(app, hook)) || app.addHook(name, hook);
  plugin(Object.create(app, { addHook: { value: addHook } }) as never, {}, () => {});
}

/** Returns false if Fastify no longer keeps its hooks where it did. */
function prependHook(app: object, hook: Hook): boolean {
  const hooks = (hidden(app, 'fastify.hooks') as { onRequest?: unknown } | undefined)?.onRequest;
  if (!Array.isArray(hooks)) return false;
  hooks.unshift(hook);
  // Plugins that are loaded already have a copy of the list.
  const children = hidden(app, 'fastify.children');
  if (Array.isArray(children)) for (const child of children) prependHook(child as object, hook);
  return true;
}

function hidden(app: object, name: string): unknown {
  const key = Object.getOwnPropertySymbols(app).find(({ description }) => description === name);
  return key && Reflect.get(app, key);
}
