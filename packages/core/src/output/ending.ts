// Gets waiting lines out when the process ends, whether by exit or by SIGTERM or SIGINT.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import { isatty } from 'node:tty';
import { isMainThread } from 'node:worker_threads';
import { shared } from '../model/shared.js';

/** Something with lines that would be lost if the process ended now. */
export interface Unfinished {
  /** Writes what it can without waiting, and returns whether waiting would get more out. */
  hurry(): boolean;
  /** Time is up: reports what is left. */
  abandon(): void;
}

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
type Signal = (typeof SIGNALS)[number];

export const DEFAULT_FLUSH_TIMEOUT = 5000;

export const ending = shared('ending', () => ({
  timeout: DEFAULT_FLUSH_TIMEOUT,
  /** Set once the process is ending: from then on, lines cannot wait for the event loop. */
  deadline: undefined as number | undefined,
  /** Run before the last flush, in order, so that they can still log. */
  lastWords: new Map<string, () => void>(),
  outlets: new Set<Unfinished>(),
  listening: false,
  guarded: new Set<Signal>(),
}));

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the thread. Only for the process's last moments, and for `overflow: 'block'`. */
export function sleep(milliseconds: number): void {
  Atomics.wait(sleeper, 0, 0, milliseconds);
}

export function listenForExit(): void {
  if (ending.listening) return;
  ending.listening = true;
  process.on('exit', () => {
    for (const speak of ending.lastWords.values()) speak();
    finish();
  });
}

function hurryAll(): boolean {
  return [...ending.outlets].filter((outlet) => outlet.hurry()).length > 0;
}

/** Waits for the readers until the time limit. Lines logged after the first call share that limit. */
export function finish(): void {
  const deadline = (ending.deadline ??= performance.now() + ending.timeout);
  while (hurryAll() && performance.now() < deadline) sleep(1);
  for (const outlet of ending.outlets) outlet.abandon();
}

/**
 * Any listener changes what a signal does: a process stuck in a loop no longer dies of it. So we
 * listen only once lines have had to wait. We then keep listening, because removing a listener
 * swallows a signal that is on its way.
 */
export function guardSignals(): void {
  if (ending.guarded.size === SIGNALS.length || !isMainThread) return;
  for (const signal of SIGNALS) if (!ending.guarded.has(signal)) guard(signal);
}

function guard(signal: Signal): void {
  ending.guarded.add(signal);
  // First in line and gone before the others run, so that they see the listeners they expect.
  process.prependOnceListener(signal, () => {
    if (process.listenerCount(signal) === 0) dieOf(signal);
    else standBy(signal);
  });
  // A listener does not keep the loop alive; let it poll once more for a signal sent to ourselves.
  setImmediate(() => setImmediate(() => {}));
}

/** The application handles the signal. Many then remove their listener and raise it again. */
function standBy(signal: Signal): void {
  hurryAll();
  process.on('removeListener', function resume(event: string | symbol) {
    if (event !== signal || process.listenerCount(signal) > 0) return;
    process.off('removeListener', resume);
    ending.guarded.delete(signal);
    if (hurryAll()) guard(signal);
  });
}

function dieOf(signal: Signal): void {
  finish();
  // Node restores the terminal only when no listener was ever added.
  if (isatty(0) && process.stdin.isRaw) process.stdin.setRawMode(false);
  process.kill(process.pid, signal);
  // Process 1 of a container survives this, as it would have without us.
  ending.deadline = undefined;
  ending.guarded.delete(signal);
}
