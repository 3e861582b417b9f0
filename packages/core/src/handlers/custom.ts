import { isolate } from '../context/scope.js';
import type { BuiltInHandler, Handler, HandlerStats } from '../model/contracts.js';
import { type PendingLines, pendingOutputs } from '../output/ending.js';
import { reportAtEnd } from '../output/signals.js';
import { isThenable, report, reportLimited } from '../runtime/faults.js';

/** A handler whose promises never settle would otherwise hold every event for ever. */
const MOST_PENDING = 10_000;

/** Wraps a user's handler: counts its work, reports its faults, and keeps it from looping. */
export function customHandler(handler: Handler, name: string): BuiltInHandler {
  const who = `handler ${name}`;
  const counts = { written: 0, dropped: 0, failed: 0 };
  const pending = new Set<Promise<unknown>>();

  function fail(error: unknown): void {
    counts.failed++;
    reportLimited(who, `${who} failed, and lost ${counts.failed} lines so far`, error);
  }

  /** Nothing can wait for a promise when the process ends, but it can be reported. */
  const unsettled: PendingLines = {
    get idle() {
      return pending.size === 0;
    },
    hurry: () => false,
    abandon() {
      if (!pendingOutputs.delete(unsettled)) return;
      const { dropped } = counts;
      if (dropped > 0) report(`${who}: ${dropped} lines could not be written`, { dropped });
      if (pending.size === 0) return;
      report(`${who} had not finished ${pending.size} lines, which may be lost`);
    },
  };

  function track(result: PromiseLike<unknown>): void {
    const settled: Promise<unknown> = Promise.resolve(result)
      .then(() => counts.written++, fail)
      .then(() => pending.delete(settled));
    pending.add(settled);
    reportAtEnd(unsettled);
  }

  async function flush(options: { fsync: boolean }): Promise<void> {
    if (pending.size > 0) await Promise.all(pending);
    await isolate(name, () => handler.flush?.(options));
  }

  function stats(): HandlerStats {
    const queued = pending.size;
    const mode = queued >= MOST_PENDING ? 'discard' : queued > 0 ? 'queue' : 'direct';
    return { ...counts, queued, mode };
  }

  return {
    log(event, line: string) {
      if (pending.size >= MOST_PENDING) {
        const message = `${who} is ${MOST_PENDING} lines behind, and ${++counts.dropped} were dropped`;
        return reportLimited(`${who} full`, message);
      }
      try {
        const result = isolate(name, () => handler.log(event, line));
        if (isThenable(result)) track(result);
        else counts.written++;
      } catch (error) {
        fail(error);
      }
    },
    flush,
    close: () =>
      flush({ fsync: false }).finally(() => {
        unsettled.abandon();
        return isolate(name, () => handler.close?.());
      }),
    builtIn: { type: 'custom', text: false, terminal: false, open: () => {}, stats },
  };
}
