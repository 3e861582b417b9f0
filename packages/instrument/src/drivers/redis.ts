// node-redis, from 5.12.
import { currentScope } from '@canonlog/core/internal';
import { inScope, timeChannel } from '../calls.js';
import { type Hooks, type Method } from '@canonlog/core/internal';
import { baseOf, prototypeOf } from '../prototypes.js';
import { commandName } from '../names.js';

interface Message {
  command?: string;
  /** `MULTI` or `PIPELINE`, on a batch and on each command of a pipeline. */
  batchMode?: string;
}

export function redis(hooks: Hooks): void {
  timeChannel<Message>(hooks, 'node-redis:command', (calls, { command, batchMode }) =>
    batchMode ? undefined : calls.start('cache', commandName(command)),
  );
  timeChannel<Message>(hooks, 'node-redis:batch', (calls, { batchMode }) =>
    calls.start('cache', commandName(batchMode)),
  );
}

/** A full pool would run the next caller's command in the scope of the last one. */
export function redisPool(hooks: Hooks, exports: unknown): boolean {
  // Version 5 does not export the class. A pool that is never connected holds nothing.
  const { createClientPool } = exports as { createClientPool?: () => object };
  const base =
    prototypeOf(exports, 'RedisClientPool') ??
    (createClientPool && baseOf(createClientPool(), 'execute'));
  return hooks.wrap(base, 'execute', (original, pool, args) => {
    if (typeof args[0] === 'function') args[0] = inScope(currentScope(), args[0] as Method);
    return original.apply(pool, args);
  });
}
