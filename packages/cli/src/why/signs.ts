// What one closing line says about why its work failed or took long.
import { isAmount, type Entry } from '../line/entry.js';
import { callsOf, type Call } from '../tally/calls.js';
import type { ProcessEvent } from '../tally/events.js';
import { isDelay } from '../tally/groups.js';
import { toLabel, type Label } from '../tally/label.js';

/** From this long a call is listed on every line, and not only on those that failed. */
const ALWAYS_LISTED_MS = 100;
/** Most of any request's time is in some call, which explains only one that took this many times the usual. */
const UNUSUAL = 5;
const AFTER_START_MS = 10_000;

export interface Sign {
  kind:
    | 'exit'
    | 'failed_call'
    | 'db_wait'
    | 'blocked'
    | 'blocking'
    | 'slow_call'
    | 'db_held'
    | 'queue'
    | 'restart';
  /** The call, the work that blocked, or the code that did. */
  name: Label;
  /** How much time it accounts for. */
  ms: number;
  call?: Call;
  event?: ProcessEvent;
}

/** The most direct first. `usual` is how long the quicker requests of its route take. */
export function signsOf(entry: Entry, usual: number, restarts: ProcessEvent[]): Sign[] {
  const duration = isAmount(entry.duration_ms) ? entry.duration_ms : NaN;
  const signs: Sign[] = [];
  const delay = (kind: Sign['kind'], name?: unknown): void => {
    const ms = entry[`${kind}_ms`];
    if (isDelay(ms, duration)) signs.push({ kind, name: toLabel(name), ms });
  };
  const calls = callsOf(entry.calls);
  const addCall = (kind: Sign['kind'], call: Call): void =>
    void signs.push({ kind, name: call.name, ms: call.ms, call });

  if (entry.closed_by === 'exit') signs.push({ kind: 'exit', name: null, ms: 0 });
  for (const call of calls) if (call.failed) addCall('failed_call', call);
  delay('db_wait');
  delay('blocked', entry.blocked_by);
  delay('blocking', entry.blocking_at);
  if (duration >= UNUSUAL * usual) {
    for (const call of calls)
      if (call.ms >= Math.max(ALWAYS_LISTED_MS, duration / 2)) addCall('slow_call', call);
    delay('db_held');
  }
  if (Number(entry.queue_ms) >= Math.max(ALWAYS_LISTED_MS, duration)) delay('queue');

  const time = restarts.length > 0 ? Date.parse(entry.time ?? '') : NaN;
  const event = restarts.findLast((one) => one.time <= time && time < one.time + AFTER_START_MS);
  if (event) signs.push({ kind: 'restart', name: null, ms: 0, event });
  return signs;
}
