// Reports the logger's own trouble on stderr. It bypasses the pipeline, which may be what failed.
import { performance } from 'node:perf_hooks';
import { wantsColors } from '../formats/colors.js';
import { json } from '../formats/json.js';
import { pretty } from '../formats/pretty.js';
import { type Fields, type LogEvent, NO_FIELDS } from '../model/event.js';
import { isatty } from '../model/node-modules.js';
import { shared } from '../model/shared.js';
import { WriteQueue } from '../output/queue.js';
import { completePolicy } from '../output/policy.js';
import { standardDevice } from '../output/replaced-write.js';
import { inForce } from '../secrets/in-force.js';
import { asError } from '../model/kinds.js';
import { shrink } from '../values/shrink.js';
import { snapshotField } from '../values/snapshot.js';

const QUIET_PERIOD = 30_000;
const REPORT_BYTES = 2000;

export const faults = shared('faults', () => ({
  topics: new Map<string, { quietUntil: number; repeats: number }>(),
  outlet: undefined as WriteQueue | undefined,
}));

/** A warning from the logger itself. */
export function ownEvent(message: string, fields: Fields): LogEvent {
  return { level: 'warning', time: Date.now(), message, fields, metadata: { module: 'canonlog' } };
}

/** The same, as it is written where there is no handler to format it. */
export function ownLine(message: string, fields: Fields): string {
  const format = isatty(2) ? pretty({ colors: wantsColors(true) }) : json();
  return format(ownEvent(inForce.rules.text(message, REPORT_BYTES), fields));
}

export function report(message: string, fields: Fields = NO_FIELDS): void {
  try {
    faults.outlet ??= new WriteQueue(
      standardDevice(2),
      completePolicy({ queueBytes: 262_144 }, ''),
      {
        line: ownLine,
        report: () => {},
        reportLoss: () => {},
      },
    );
    faults.outlet.push(ownLine(message, fields), false);
  } catch {
    // Out of stack or memory: there is nowhere left to say so.
  }
}

/** At most one report on a topic every 30 seconds. The next one says how many were left out. */
export function reportLimited(topic: string, message: string, ...error: [unknown?]): void {
  const now = performance.now();
  const last = faults.topics.get(topic);
  if (last && now < last.quietUntil) {
    last.repeats++;
    return;
  }
  faults.topics.set(topic, { quietUntil: now + QUIET_PERIOD, repeats: 0 });

  const cause = error.length > 0 && snapshotField('error', asError(error[0]), inForce.rules);
  report(message, {
    ...(last?.repeats ? { repeats: last.repeats } : {}),
    ...(cause ? { error: shrink(cause, REPORT_BYTES) } : {}),
  });
}

/** For a mistake in the program, which will not go away while the process lives. */
export function reportOnce(message: string): void {
  if (faults.topics.has(message)) return;
  faults.topics.set(message, { quietUntil: Infinity, repeats: 0 });
  report(message);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/**
 * Calls a user's function that must answer at once. A throw, or a promise, which could reject and
 * end the process, gives undefined, and is reported if there is a `what` to name it by.
 */
export function attempt<T>(what: string | undefined, run: () => T): T | undefined {
  try {
    const result = run();
    if (!isThenable(result)) return result;
    result.then(undefined, () => {});
    if (what) reportLimited(what, `${what} returned a promise, but must answer at once`);
  } catch (error) {
    if (what) reportLimited(what, `${what} threw`, error);
  }
  return undefined;
}
