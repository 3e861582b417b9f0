// Koa has no channel, but each of its applications passes every request through `handleRequest`.
import { AUTOMATIC } from '@canonlog/core/internal';
import type * as Plugin from '@canonlog/koa';
import type { Context } from 'koa';
import { loadedModules, wrap } from './modules.js';

type Run = (context: Context) => Promise<unknown>;
type Handle = (this: unknown, context: Context, run: Run) => unknown;

export const KOA_FILE = '/lib/application.js';

export function watchKoa(): void {
  // By shape, since the package may be installed under another name.
  for (const { exports } of loadedModules(KOA_FILE)) {
    if (typeof exports !== 'function' || !('createContext' in (exports.prototype ?? {}))) continue;
    const first = (require('@canonlog/koa') as typeof Plugin).logger(AUTOMATIC);
    wrap<Handle>(
      exports,
      'handleRequest',
      (handle) =>
        function (context, run) {
          return handle.call(this, context, () => first(context, () => run(context)) as never);
        },
    );
  }
}
