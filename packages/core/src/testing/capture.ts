import { openGateTo } from '../config/store.js';
import { childScope, currentScope, runIn } from '../context/scope.js';
import type { LogEvent } from '../model/event.js';
import { RANK, type Threshold } from '../model/level.js';
import * as read from '../model/options.js';

/**
 * Runs `work` and returns the events that it logged, which no handler then sees. Other tests that
 * run at the same time are not captured. A server's requests are, if it began to listen in `work`.
 * `work` is given the same list, to wait on as it fills.
 */
export async function capture(
  work: (events: readonly LogEvent[]) => unknown,
  options?: { level?: Threshold | undefined },
): Promise<LogEvent[]> {
  const { level } = read.options({ level: read.threshold })(options, 'capture()');
  const events: LogEvent[] = [];
  const scope = childScope(currentScope());
  scope.capture = { events, open: true };
  if (level) openGateTo((scope.rank = RANK[level]));
  try {
    // Awaited inside the scope, because a thenable such as supertest's starts only then.
    await runIn(scope, async () => await work(events));
  } finally {
    // Work that outlives the test goes back to the handlers, and is not lost.
    scope.capture.open = false;
  }
  return events;
}
