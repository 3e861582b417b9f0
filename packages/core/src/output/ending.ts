// Gets waiting lines out when the process or the thread ends.
import { performance } from 'node:perf_hooks';
import { shared } from '../model/shared.js';

/** Something with lines that would be lost if the process ended now. */
export interface Unfinished {
  /** Whether no line waits. */
  readonly idle: boolean;
  /** Moves what it can without waiting, and returns whether waiting would get more out. */
  hurry(): boolean;
  /** Time is up: reports what is left. */
  abandon(): void;
}

/** Brings in lines from other threads or processes. */
export interface Inlet extends Unfinished {
  /** Passes on the events that have been sent so far. */
  collect(): void;
}

export const DEFAULT_FLUSH_TIMEOUT = 5000;

export const ending = shared('ending', () => ({
  timeout: DEFAULT_FLUSH_TIMEOUT,
  /** Milliseconds of `timeout` that are used up. */
  waited: 0,
  begun: false,
  /** Set after the last flush: from then on, each line has to see to itself. */
  over: false,
  /** Run before the last flush, in order, so that they can still log. */
  lastWords: new Map<string, () => void>(),
  inlets: new Set<Inlet>(),
  outlets: new Set<Unfinished>(),
  listening: false,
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
    ending.begun = true;
    for (const speak of ending.lastWords.values()) speak();
    finish();
  });
}

/** Inlets come first, because they feed the outlets. */
export function unfinished(): Unfinished[] {
  return [...ending.inlets, ...ending.outlets];
}

/** The last flush: waits for the readers until the time limit, and reports what is left. */
export function finish(): void {
  ending.begun = true;
  waitWhile(() => unfinished().filter((part) => part.hurry()).length > 0);
  for (const inlet of ending.inlets) inlet.abandon();
  ending.over = true;
  for (const outlet of ending.outlets) outlet.abandon();
}

/** For a line logged after the last flush, as by a later `exit` listener. */
export function finishAgain(outlet: Unfinished): void {
  waitWhile(() => outlet.hurry());
  outlet.abandon();
}

function waitWhile(moving: () => boolean): void {
  const start = performance.now() - ending.waited;
  while (moving() && performance.now() - start < ending.timeout) sleep(1);
  ending.waited = performance.now() - start;
}
