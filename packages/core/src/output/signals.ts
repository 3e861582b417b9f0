// SIGTERM and SIGINT end a process without an `exit` event, and so without the last flush.
//
// Any listener changes what a signal does: a process stuck in a loop no longer dies of it. So we
// listen only once lines have had to wait, and only while the application has no listener, which
// leaves those who count listeners the number that they expect. We do not stop when the lines are
// out, because removing the last listener swallows a signal that is on its way.
import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { isatty } from '../model/node-modules.js';
import { shared } from '../model/shared.js';
import {
  type PendingLines,
  ending,
  pendingOutputs,
  finish,
  listenForExit,
  allPending,
} from './ending.js';

type Signal = 'SIGTERM' | 'SIGINT';

const guard = shared('signals', () => ({
  /** One function for all copies of core. */
  listener: flushAndRaise,
  wanted: new Set<unknown>(),
}));

/** Call it whenever lines wait. On a `terminal`, Ctrl-C must still stop a loop that logs. */
export function guardSignals(terminal = false): void {
  // Process 1 of a container ignores these signals unless it listens, so they cost it no lines.
  if (!isMainThread || process.pid === 1 || ending.begun) return;
  if (guard.wanted.size === 0) {
    process
      .on('newListener', onListenerAdded)
      .on('removeListener', onListenerRemoved)
      .once('beforeExit', pollOnce);
  }
  listen('SIGTERM');
  if (!terminal) listen('SIGINT');
}

/** For lines that wait outside any queue of ours: `part` can report them however the process ends. */
export function reportAtEnd(part: PendingLines): void {
  if (ending.over || pendingOutputs.has(part)) return;
  pendingOutputs.add(part);
  listenForExit();
  guardSignals(isatty(0));
}

function listen(signal: Signal): void {
  guard.wanted.add(signal);
  if (process.listenerCount(signal) === 0) process.on(signal, guard.listener);
}

function onListenerAdded(event: unknown, listener: unknown): void {
  if (!guard.wanted.has(event) || listener === guard.listener) return;
  // Not before theirs is added: Node stops watching a signal that is left without a listener.
  void Promise.resolve().then(() => {
    if (process.listenerCount(event as Signal) > 1) process.off(event as Signal, guard.listener);
  });
}

/** An application that has handled a signal often removes its listener and raises it again. */
function onListenerRemoved(event: unknown, listener: unknown): void {
  if (!guard.wanted.has(event) || listener === guard.listener || ending.begun) return;
  if (allPending().some((part) => !part.idle)) listen(event as Signal);
}

/**
 * A listener does not keep the loop alive, so a signal that the process sent itself as its last act
 * would go unseen. One more turn lets it in, but emits `beforeExit` again, so only if nobody listens.
 */
function pollOnce(): void {
  if (process.listenerCount('beforeExit') === 0) setImmediate(() => {});
}

/** `number` is missing when the application only emits the event, which would have done nothing. */
function flushAndRaise(signal: Signal, number?: number): void {
  if (number === undefined || process.listenerCount(signal) > 1) return;
  // From here on, a second signal ends the wait at once.
  process.off(signal, guard.listener);
  finish();
  // Node restores the terminal only when no listener was ever added.
  if (isatty(0) && process.stdin.isRaw) process.stdin.setRawMode(false);
  process.kill(process.pid, signal);
}
