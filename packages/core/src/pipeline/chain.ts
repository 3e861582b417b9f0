import type { Filter } from '../model/contracts.js';
import {
  type Fields,
  type LogEvent,
  type Value,
  deepFreeze,
  withoutKeysOf,
} from '../model/event.js';
import { isLevel, parseLevel } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import type { Rules } from '../secrets/rules.js';
import { snapshotFields } from '../values/snapshot.js';

/** Passes an event through translators or filters, in order. Undefined means that it was stopped. */
export function runChain(
  chain: readonly Filter[],
  what: string,
  first: LogEvent,
  rules: Rules,
  otherwise: 'log' | 'stop' = 'log',
): LogEvent | undefined {
  let event = first;
  let passed = otherwise === 'log';
  for (const filter of chain) {
    const verdict = attempt(what, () => {
      const answer: unknown = filter(event);
      const isCopy = answer !== event && isRecord(answer) && !('then' in answer);
      return isCopy ? adopt(answer, event, rules) : answer;
    });
    if (verdict === 'stop') return undefined;
    if (isRecord(verdict)) {
      event = verdict as unknown as LogEvent;
      passed = true;
    } else if (verdict !== undefined) {
      reportLimited(what, `${what} must return an event, 'stop' or undefined`);
    }
  }
  return passed ? event : undefined;
}

/** The last date that ISO 8601 writes with four digits. */
const LATEST_TIME = 253_402_300_799_999;

export function isTime(time: unknown): time is number {
  return typeof time === 'number' && time >= 0 && time <= LATEST_TIME;
}

/** Makes a changed copy as safe as the original. A part that makes no sense stays as it was. */
function adopt(copy: Partial<LogEvent>, original: LogEvent, rules: Rules): LogEvent {
  const { time, message, color } = copy;
  const level = parseLevel(copy.level);
  const fields = scrubChanges(copy.fields, original.fields, rules);
  const reworded = message !== original.message && typeof message === 'string';
  return deepFreeze({
    ...original,
    level: isLevel(level) ? level : original.level,
    time: isTime(time) ? time : original.time,
    message: reworded ? rules.text(message, rules.limits.message) : message && original.message,
    fields,
    metadata: withoutKeysOf(fields, scrubChanges(copy.metadata, original.metadata, rules)),
    color: typeof color === 'string' ? color : undefined,
  });
}

/** Only what is new is scrubbed, because a user's scrub function may hash, and must run once. */
function scrubChanges(changed: unknown, original: Fields, rules: Rules): Fields {
  if (changed === original || !isRecord(changed)) return original;
  const entries = Object.entries(changed);
  const isOld = ([key, value]: [string, unknown]): boolean =>
    Object.hasOwn(original, key) && original[key] === value;
  const added = snapshotFields(Object.fromEntries(entries.filter((entry) => !isOld(entry))), rules);
  return { ...(Object.fromEntries(entries.filter(isOld)) as Record<string, Value>), ...added };
}
