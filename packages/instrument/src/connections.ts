// Database connections: who has taken one from a pool, and whose turn it is on one.
import { performance } from 'node:perf_hooks';
import { callTiming, callsOf, currentScope } from '@canonlog/core/internal';
import type { Around, Call, Calls, Hooks, Unit } from '@canonlog/core/internal';
import { endCall } from './callers.js';
import { type Done, follow } from './calls.js';
import { watchUnits } from './units.js';

/** `db_held_ms` is shown when it is this far above `db_ms`, both by difference and by ratio. */
const HELD_MARGIN_MS = 50;
const HELD_RATIO = 1.5;

/** The connections of one request or task. */
interface Holds {
  /** The times at which they were given back, less those at which they were taken. */
  sum: number;
  open: number;
}

const holdsOf = new WeakMap<Calls, Holds>();
const holders = new WeakMap<object, Holds>();

const now = (): number => performance.now() - callTiming.stalled();

/** Notes that the work has taken a connection, or with -1, that it has given one back. */
export function hold(calls: Calls, change: 1 | -1): Holds {
  const holds = holdsOf.get(calls) ?? { sum: 0, open: 0 };
  holdsOf.set(calls, holds);
  if (holds.open + change >= 0) count(holds, change);
  return holds;
}

function count(holds: Holds, change: number): void {
  holds.sum -= change * now();
  holds.open += change;
}

/** Starts a wait for a pool's connection. The result is to be told of that connection. */
export function borrow(): Done {
  const calls = callsOf(currentScope());
  const stop = calls?.wait();
  return (failed, connection) => {
    stop?.();
    if (!calls || failed || Object(connection) !== connection) return;
    holders.set(connection as object, hold(calls, 1));
  };
}

/** For a pool's method that lends a connection. */
export const lend: Around<unknown> = (original, pool, args) =>
  follow(original, pool, args, borrow());

export function giveBack(connection: unknown): void {
  const holds = holders.get(connection as object);
  if (!holds) return;
  holders.delete(connection as object);
  count(holds, -1);
}

export function reportHolds(hooks: Hooks): void {
  watchUnits(hooks, { opened() {}, ended: heldFields });
}

function heldFields({ calls }: Unit): Record<string, number> | undefined {
  const holds = calls && holdsOf.get(calls);
  if (!holds) return undefined;
  let busy = 0;
  for (const call of calls.running) {
    call.bill();
    if (call.field === 'db_ms') busy++;
  }
  const [held, used] = [holds.sum + holds.open * now(), calls.totals.sumOf('db_ms')];
  const idle = held >= used + HELD_MARGIN_MS && held >= used * HELD_RATIO;
  // A connection whose query is still running cannot have been given back yet.
  const unreleased = holds.open - busy;
  if (!idle && unreleased <= 0) return undefined;
  return {
    ...(idle && { db_held_ms: Math.round(held * 1000) / 1000 }),
    ...(unreleased > 0 && { db_unreleased: unreleased }),
  };
}

/** The queries on one connection, in order. One that is billed to nobody holds the others up too. */
export type Queue = Set<{ readonly call: Call | undefined }>;

const queues = new WeakMap<object, Queue>();

/** Times a query on a connection that answers one at a time. Until its turn comes, it is waiting. */
export function queryOn(connection: object, calls: Calls | undefined, name: () => string): Done {
  let queue = queues.get(connection);
  if (!queue) queues.set(connection, (queue = new Set()));
  const call = calls?.open('db', name(), queue.size > 0 ? 'waiting' : 'running');
  const leave = join(queue, call);
  return (failed) => {
    leave(failed);
    if (call) endCall(call, failed);
  };
}

/** Call the result when the query is over. That starts the clock of the next. */
export function join(queue: Queue, call: Call | undefined): Done {
  const turn = { call };
  queue.add(turn);
  return (failed) => {
    // An answer shows that the queries before it are over, even if their ends were missed.
    for (const earlier of !failed && queue.has(turn) ? queue : []) {
      if (earlier === turn) break;
      queue.delete(earlier);
    }
    queue.delete(turn);
    const [next] = queue;
    next?.call?.run();
  };
}
