// Koa has no channel, but each of its applications passes every request through `handleRequest`.
// Feathers and others copy that method before the server listens, so it is wrapped on each application.
// One is found by its first context, which Koa gives a `state` just before it calls the method.
import { AUTOMATIC, Hooks, type WatchedModule } from '@canonlog/core/internal';
import { logger } from '@canonlog/koa';
import type { Context } from 'koa';
import { onAssign } from './setter.js';

type Run = (context: Context) => Promise<unknown>;

const first = logger(AUTOMATIC);

export const KOA: WatchedModule = {
  package: 'koa',
  file: 'lib/context.js',
  found: (prototype, folder) =>
    onAssign<Context>(prototype as object, 'state', (context) => follow(context, folder)),
};

function follow(context: Context, folder: string): void {
  if (!context.app) return;
  // The application's later contexts inherit this, and so no longer reach the setter.
  Object.defineProperty(context.app.context, 'state', { configurable: true, writable: true });
  const need = { package: 'koa', folder, lacks: 'their route, params and error' };
  new Hooks().before(context.app, 'handleRequest', runPluginFirst, need);
}

function runPluginFirst(_app: unknown, args: unknown[]): void {
  const [context, run] = args as [Context, Run];
  args[1] = (): unknown => first(context, () => run(context)) as unknown;
}
