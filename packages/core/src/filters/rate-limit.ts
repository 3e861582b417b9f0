import { clearTimeout, setTimeout } from 'node:timers';
import type { Filter } from '../model/contracts.js';
import type { LogEvent } from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import * as read from '../model/options.js';
import { type LineSource, ending, lineSources } from '../output/ending.js';
import { monotonicNow } from '../runtime/clock.js';
import { ownEvent } from '../runtime/faults.js';
import { heldCounts } from './held-counts.js';

export interface RateLimitOptions {
  /** The most events in one interval. */
  burst?: number | undefined;
  /** The most events with the same level, module and message (or report) in one interval. */
  repeats?: number | undefined;
  /** Milliseconds. The default is 1,000. */
  interval?: number | undefined;
}

/** Messages beyond this many in one interval are not tracked, and so count as new. */
const MOST_MESSAGES = 1000;
const LONGEST_MESSAGE = 500;

const readOptions = read.options({
  burst: read.integer(1),
  repeats: read.integer(1),
  interval: read.integer(1, 2 ** 31 - 1),
});

/** Stops events past a limit, and logs their number, as `suppressed`, when the interval ends. */
export function rateLimit(options: RateLimitOptions): Filter {
  const given = readOptions(options, 'filters.rateLimit()');
  if (!given.burst && !given.repeats) {
    throw new TypeError('canonlog: filters.rateLimit() needs burst, repeats or both');
  }
  const { burst = Infinity, repeats = Infinity, interval = 1000 } = given;
  const seen = new Map<string, number>();
  let intervalEnd = -Infinity;
  let passed = 0;
  let held: { count: number; level: Level; timer: NodeJS.Timeout } | undefined;

  function isRepeat({ level, metadata, message, fields }: LogEvent): boolean {
    if (repeats === Infinity) return false;
    const text = message ?? JSON.stringify(fields);
    const key = JSON.stringify([level, metadata.module, text.slice(0, LONGEST_MESSAGE)]);
    const count = (seen.get(key) ?? 0) + 1;
    if (count > 1 || seen.size < MOST_MESSAGES) seen.set(key, count);
    return count > repeats;
  }

  /** As severe as the worst that was stopped, so that it reaches the handlers that those would have. */
  function report(): void {
    if (!held) return;
    const { count, level, timer } = held;
    held = undefined;
    clearTimeout(timer);
    lineSources.delete(heldCount);
    const event = ownEvent(`a rate limit held back ${count} lines`, { suppressed: count });
    heldCounts.send?.({ ...event, level }, rateLimit);
  }

  /** Lets every flush, the last one included, bring out the count. */
  const heldCount: LineSource = {
    idle: false,
    collect: report,
    abandon: report,
    hurry() {
      report();
      return false;
    },
  };

  function rateLimit(event: LogEvent): 'stop' | undefined {
    if (isExempt(event)) return undefined;
    const now = monotonicNow();
    if (now >= intervalEnd) {
      report();
      intervalEnd = now + interval;
      passed = 0;
      seen.clear();
    }
    if (!isRepeat(event) && passed++ < burst) return undefined;

    held ??= { count: 0, level: 'warning', timer: setTimeout(report, intervalEnd - now).unref() };
    held.count++;
    if (RANK[event.level] > RANK[held.level]) held.level = event.level;
    lineSources.add(heldCount);
    return 'stop';
  }
  return rateLimit;
}

/** A crash often follows a flood of errors, and its lines are the ones that people look for. */
function isExempt({ level, metadata: { module } }: LogEvent): boolean {
  return module === 'canonlog' || ending.begun || (module === 'process' && level === 'critical');
}
