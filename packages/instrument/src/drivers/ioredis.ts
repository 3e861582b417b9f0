// ioredis has a channel, but announces a command only as it is written: in the wrong scope if it
// waited for the connection or was pipelined automatically. So the methods that accept one are wrapped.
import { currentCalls, safely, unowned } from '../calls.js';
import { type Around, type Hooks } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';
import { commandName } from '../names.js';
import { holdsError } from './redis.js';

/** A command passes these methods again when it leaves a queue, or is sent again. */
const SEEN = Symbol('canonlog.seen');

/** A command or a pipeline. */
interface Pending {
  [SEEN]?: true;
  name?: string;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

interface Pipeline extends Pending {
  options?: { enableAutoPipelining?: boolean };
  _queue?: Pending[];
  _transactions?: number;
}

export function ioredis(hooks: Hooks, exports: unknown): boolean {
  const pipeline = prototypeOf(exports, 'Pipeline');
  hooks.wrap(pipeline, 'sendCommand', enqueue);
  hooks.wrap(pipeline, 'exec', exec);
  // Before 5.2 the class is the default export alone.
  const clients = [
    prototypeOf(exports, 'Redis') ?? prototypeOf(exports, 'default'),
    prototypeOf(exports, 'Cluster'),
  ];
  for (const client of clients) hooks.wrap(client, 'connect', unowned);
  return clients.filter((client) => hooks.wrap(client, 'sendCommand', send)).length > 0;
}

const send: Around<unknown> = (original, client, args) => {
  const command = args[0] as Pending | undefined;
  if (command && !command[SEEN]) {
    time(command, commandName(command.name), command.name === 'exec' ? holdsError : undefined);
  }
  return original.apply(client, args);
};

/** A pipeline that the application made is one call. In an automatic one, each caller has its own. */
const enqueue: Around<Pipeline> = (original, pipeline, args) => {
  if (args[0] && !isAutomatic(pipeline)) (args[0] as Pending)[SEEN] = true;
  return send(original, pipeline, args);
};

const exec: Around<Pipeline> = (original, pipeline, args) => {
  const first = pipeline._queue?.[0];
  // While a transaction is open, `exec` only queues its EXEC.
  if (first && !pipeline[SEEN] && !pipeline._transactions && !isAutomatic(pipeline)) {
    time(pipeline, first.name === 'multi' ? 'MULTI' : 'PIPELINE', hasErrors);
  }
  return original.apply(pipeline, args);
};

function isAutomatic(pipeline: Pipeline): boolean {
  return (
    !!pipeline.options?.enableAutoPipelining &&
    Object.getOwnPropertySymbols(pipeline).some((key) => key.description === 'callbacks')
  );
}

/** Each result is an error and a value. The value of EXEC lists the replies of its commands. */
function hasErrors(results: unknown): boolean {
  const pairs = Array.isArray(results) ? (results as (unknown[] | undefined)[]) : [];
  return pairs.some((pair) => pair?.[0] || holdsError(pair?.[1]));
}

/** Not through its promise, whose rejection would then count as handled. */
function time(pending: Pending, name: string, failedBy?: (value: unknown) => boolean): void {
  pending[SEEN] = true;
  const call = currentCalls()?.open('cache', name);
  if (!call) return;
  const { resolve, reject } = pending;
  pending.resolve = (value) => {
    safely(() => call.end(failedBy?.(value)));
    resolve.call(pending, value);
  };
  pending.reject = (error) => {
    // The first use of a script on a server fails like this, and is then sent in full.
    safely(() => call.end(!(error as Error | undefined)?.message?.startsWith?.('NOSCRIPT')));
    reject.call(pending, error);
  };
}
