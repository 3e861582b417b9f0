import { clearInterval, setInterval } from 'node:timers';
import type { Installed } from '../handlers/installed.js';
import type { HandlerStats } from '../model/contracts.js';
import { ending } from '../output/ending.js';
import { report, reportLimited } from '../runtime/faults.js';
import { activeConfig, retiringHandlers } from './store.js';

/**
 * Resolves with true when everything logged so far is written, and with `fsync` is on the disk.
 * Resolves with false, and reports it, when a handler fails or nothing moves for `flushTimeout`.
 * It never rejects.
 */
export async function flush(options?: { fsync?: boolean | undefined }): Promise<boolean> {
  const { handlers } = activeConfig();
  const retiring = retiringHandlers();
  const all = [...handlers, ...retiring.keys()];
  const total = (count: 'written' | 'queued' | 'failed'): number =>
    all.reduce((sum, { handler }) => sum + handler.builtIn.stats()[count], 0);

  const failedBefore = total('failed');
  const flushed = Promise.all([
    ...handlers.map((installed) => flushOne(installed, options?.fsync === true)),
    ...retiring.values(),
  ]);

  // This timer also keeps the process alive while the caller waits; the outlets' own do not.
  let timer: NodeJS.Timeout | undefined;
  const stalled = new Promise<undefined>((resolve) => {
    let written = total('written');
    timer = setInterval(() => {
      if (total('written') === written) resolve(undefined);
      written = total('written');
    }, ending.timeout);
  });

  const results = await Promise.race([flushed, stalled]);
  clearInterval(timer);
  if (!results)
    report(`flush gave up after ${ending.timeout} ms; ${total('queued')} lines still wait`);
  return results !== undefined && !results.includes(false) && total('failed') === failedBefore;
}

async function flushOne({ name, handler }: Installed, fsync: boolean): Promise<boolean> {
  try {
    await handler.flush?.({ fsync });
    return true;
  } catch (error) {
    reportLimited(`flush ${name}`, `handler ${name} failed to flush`, error);
    return false;
  }
}

/** The counts and the mode of each handler, by name. */
export function stats(): Record<string, HandlerStats> {
  return Object.fromEntries(
    activeConfig().handlers.map(({ name, handler }) => [name, handler.builtIn.stats()]),
  );
}
