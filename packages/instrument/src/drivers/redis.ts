// node-redis. From 5.12 it has channels; before, its queue of commands is wrapped.
import { type Hooks, type Method, currentScope, installedVersion } from '@canonlog/core/internal';
import { endCall } from '../callers.js';
import {
  type Done,
  currentCalls,
  ending,
  follow,
  inScope,
  timeChannel,
  unowned,
} from '../calls.js';
import { commandName } from '../names.js';
import { baseOf, prototypeOf } from '../prototypes.js';

interface Message {
  command?: string;
  /** `MULTI` or `PIPELINE`, on a batch and on each command of a pipeline. */
  batchMode?: string;
}

export function redisChannels(hooks: Hooks): void {
  timeChannel<Message>(hooks, 'node-redis:command', (calls, { command, batchMode }) =>
    calls && !batchMode ? ending(calls.open('cache', commandName(command))) : undefined,
  );
  timeChannel<Message>(hooks, 'node-redis:batch', (_, { batchMode }) =>
    openBatch(commandName(batchMode)),
  );
}

function openBatch(name: string): Done | undefined {
  const call = currentCalls()?.open('cache', name);
  return call && ((failed, replies) => endCall(call, failed || holdsError(replies)));
}

/** A transaction succeeds even if one of its commands fails, and has the error among its replies. */
export function holdsError(replies: unknown): boolean {
  return Array.isArray(replies) && replies.some((reply) => reply instanceof Error);
}

/** Version 1 of @redis/client is that of node-redis 4. */
function hasChannels(folder: string | undefined): boolean {
  const version = installedVersion('@redis/client', folder) ?? '';
  return !folder || !/^(?:1\.|5\.(?:\d|1[01])\.)/.test(version);
}

/** Whether a pipeline or a transaction is adding its commands, which are one call together. */
let batching = false;

export function redisQueue(hooks: Hooks, exports: unknown, folder?: string): boolean {
  if (hasChannels(folder)) return true;
  return hooks.wrap(prototypeOf(exports, 'default'), 'addCommand', (original, queue, args) => {
    const calls = batching ? undefined : currentCalls();
    const call = calls?.open('cache', commandName((args[0] as unknown[])[0]));
    return call ? follow(original, queue, args, ending(call)) : original.apply(queue, args);
  });
}

export function redisBatches(hooks: Hooks, exports: unknown, folder?: string): boolean {
  if (hasChannels(folder)) return true;
  const names = { exec: 'MULTI', execAsPipeline: 'PIPELINE' };
  return Object.entries(names).every(([method, name]) =>
    hooks.wrap(prototypeOf(exports, 'default'), method, (original, batch, args) => {
      // `exec(true)` calls the other method.
      const done = batching || args[0] ? undefined : openBatch(name);
      if (!done) return original.apply(batch, args);
      batching = true;
      try {
        return follow(original, batch, args, done);
      } finally {
        batching = false;
      }
    }),
  );
}

/** The commands that set a connection up pass the same queue. */
export function redisClient(hooks: Hooks, exports: unknown, folder?: string): boolean {
  return hasChannels(folder) || hooks.wrap(prototypeOf(exports, 'default'), 'connect', unowned);
}

/** A full pool would run the next caller's command in the scope of the last one. */
export function redisPool(hooks: Hooks, exports: unknown): boolean {
  // Version 5 does not export the class. A pool that is never connected holds nothing.
  const { createClientPool } = exports as { createClientPool?: () => object };
  const base =
    prototypeOf(exports, 'RedisClientPool') ??
    (createClientPool && baseOf(createClientPool(), 'execute'));
  hooks.before(base, 'execute', (_, args) => {
    if (typeof args[0] === 'function') args[0] = inScope(currentScope(), args[0] as Method);
  });
  return 'createClient' in (exports as object);
}
