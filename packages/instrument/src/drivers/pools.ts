// Knex and Sequelize pool connections themselves, so their driver sees no wait. They also set a new
// connection up with queries, in the scope of whoever happened to cause that.
import { currentCalls, isPromise, timeWait, unowned, whenSettled } from '../calls.js';
import { type Hooks } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';

export function tarn(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  hooks.wrap(pool, '_create', unowned);
  return hooks.wrap(pool, 'acquire', (original, self, args) => {
    const pending = original.apply(self, args) as { promise?: unknown };
    const stop = isPromise(pending?.promise) && currentCalls()?.wait();
    if (stop) pending.promise = whenSettled(pending.promise, stop);
    return pending;
  });
}

export function sequelizePool(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  hooks.wrap(pool, '_createResource', unowned);
  return hooks.wrap(pool, 'acquire', timeWait);
}
