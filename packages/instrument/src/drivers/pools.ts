// Knex and Sequelize pool connections themselves, so their driver sees no wait. They also set a new
// connection up with queries, in the scope of whoever happened to cause that.
import type { Hooks } from '@canonlog/core/internal';
import { locate } from '../callers.js';
import { isPromise, unowned, whenSettled } from '../calls.js';
import { borrow, giveBack, lend } from '../connections.js';
import { prototypeOf } from '../prototypes.js';

export function tarn(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  hooks.wrap(pool, '_create', unowned);
  hooks.before(pool, 'release', release);
  return hooks.after(pool, 'acquire', (_pool, _args, result) => {
    const pending = result as { promise?: unknown } | undefined;
    if (isPromise(pending?.promise)) pending.promise = whenSettled(pending.promise, borrow());
  });
}

export function sequelizePool(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  hooks.wrap(pool, '_createResource', unowned);
  for (const method of ['release', 'destroy']) hooks.before(pool, method, release);
  return hooks.wrap(pool, 'acquire', lend);
}

/** The ORM gives a connection back in the function that the query's caller awaits. */
function release(_pool: unknown, [connection]: unknown[]): void {
  giveBack(connection);
  locate();
}
