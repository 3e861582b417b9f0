// Gets waiting lines out when the process or the thread ends.
import { performance } from 'node:perf_hooks';
import { shared } from '../model/shared.js';

/** Something with lines that would be lost if the process ended now. */
export interface PendingLines {
  /** Whether no line waits. */
  readonly idle: boolean;
  /** Writes what it can without waiting, and returns whether waiting would get more out. */
  hurry(): boolean;
  /** The time limit has passed: reports the lines that are left as lost. */
  abandon(): void;
}

/** Has events that are not in any queue yet, such as those of other threads or processes. */
export interface LineSource extends PendingLines {
  /** Passes on the events that have been sent so far. */
  collect(): void;
}

export const DEFAULT_FLUSH_TIMEOUT = 5000;

export const ending = shared('ending', () => ({
  timeout: DEFAULT_FLUSH_TIMEOUT,
  /** Milliseconds of `timeout` that are used up. */
  waited: 0,
  begun: false,
  /** Set after the last flush: from then on, each line is flushed as it is logged. */
  over: false,
  // Other versions of core share these three by key. They are exported below under plainer names.
  lastWords: new Map<string, () => void>(),
  inlets: new Set<LineSource>(),
  outlets: new Set<PendingLines>(),
  listening: false,
}));

/** Run at `exit`, in order, while they can still log. */
export const beforeLastFlush = ending.lastWords;
export const lineSources = ending.inlets;
/** The queues, and the handlers that have lines waiting elsewhere. */
export const pendingOutputs = ending.outlets;

// There is no SharedArrayBuffer while Node builds a start-up snapshot, so this is made when needed.
let sleeper: Int32Array | undefined;

/** Blocks the thread. Only for the process's last moments, and for `overflow: 'block'`. */
export function sleep(milliseconds: number): void {
  sleeper ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(sleeper, 0, 0, milliseconds);
}

export function listenForExit(): void {
  if (ending.listening) return;
  ending.listening = true;
  process.on('exit', () => {
    ending.begun = true;
    for (const run of beforeLastFlush.values()) run();
    finish();
  });
}

/** Sources come first, because they feed the queues. */
export function allPending(): PendingLines[] {
  return [...lineSources, ...pendingOutputs];
}

/** The last flush: waits for the readers until the time limit, and reports what is left. */
export function finish(): void {
  ending.begun = true;
  waitWhile(() => allPending().filter((part) => part.hurry()).length > 0);
  for (const source of lineSources) source.abandon();
  ending.over = true;
  for (const queue of pendingOutputs) queue.abandon();
}

/** For a line logged after the last flush, as by a later `exit` listener. */
export function finishAgain(queue: PendingLines): void {
  waitWhile(() => queue.hurry());
  queue.abandon();
}

function waitWhile(moving: () => boolean): void {
  const start = performance.now() - ending.waited;
  while (moving() && performance.now() - start < ending.timeout) sleep(1);
  ending.waited = performance.now() - start;
}
