import { clearInterval, setInterval } from 'node:timers';
import type { Installed } from '../handlers/installed.js';
import type { HandlerStats } from '../model/contracts.js';
import { shared } from '../model/shared.js';
import { ending, lineSources } from '../output/ending.js';
import { report, reportLimited } from '../runtime/faults.js';
import { activeConfig, retiringHandlers } from './store.js';

/** How many lines each handler had lost when it was last flushed. */
const knownLosses = shared('flushed', () => new WeakMap<Installed, number>());

/**
 * Resolves with true when everything logged so far is written, and with `fsync` is on the disk.
 * Resolves with false when a handler has lost lines since the last flush, or fails to flush, or
 * writes nothing for `flushTimeout`. It never rejects.
 */
export async function flush(options?: { fsync?: boolean | undefined }): Promise<boolean> {
  for (const source of lineSources) source.collect();
  const fsync = options?.fsync === true;
  const results = await Promise.all([
    ...activeConfig().handlers.map((one) => watch(one, () => one.handler.flush?.({ fsync }))),
    ...[...retiringHandlers()].map(([one, closed]) => watch(one, () => closed)),
  ]);
  return !results.includes(false);
}

async function watch(installed: Installed, work: () => unknown): Promise<boolean> {
  const { name, handler } = installed;
  const counts = (): HandlerStats => handler.builtIn.stats();
  const lossesBefore = knownLosses.get(installed) ?? 0;
  let timer: NodeJS.Timeout | undefined;
  try {
    const finished = Promise.resolve(work()).then(() => true);
    // This timer also keeps the process alive while the caller waits; the queues' own do not.
    const stalled = new Promise<false>((resolve) => {
      let { written, queued } = counts();
      // Lines logged later are no sign that this flush is getting anywhere.
      const goal = written + queued;
      timer = setInterval(() => {
        const before = written;
        ({ written, queued } = counts());
        if (Math.min(written, goal) > before || handler.builtIn.busy?.()) return;
        const left = queued > 0 ? `; ${queued} lines wait` : '';
        report(`flush gave up on handler ${name} after ${ending.timeout} ms${left}`);
        resolve(false);
      }, ending.timeout);
    });
    const inTime = await Promise.race([finished, stalled]);
    const { dropped, failed } = counts();
    knownLosses.set(installed, dropped + failed);
    return inTime && dropped + failed === lossesBefore;
  } catch (error) {
    reportLimited(`flush ${name}`, `handler ${name} failed to flush`, error);
    return false;
  } finally {
    clearInterval(timer);
  }
}

/** The counts and the mode of each handler, by name. */
export function stats(): Record<string, HandlerStats> {
  return Object.fromEntries(
    activeConfig().handlers.map(({ name, handler }) => [name, handler.builtIn.stats()]),
  );
}
