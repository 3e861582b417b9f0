// Decides from the watchdog's samples who blocked the loop. A wrong culprit is worse than none, so
// work is blamed only for time in which it is known to have kept the thread to itself.
import { type Unit, attempt } from '@canonlog/core/internal';
import { type Frame, describeFrame, framesOf, isApplication, isProgram } from '../frames.js';
import type { Times } from './thread-time.js';
import type { Sample } from './watchdog.js';

/** The shortest hold-up that counts. */
export const STALL_MS = 50;

/** A process that gets less of a processor than this is starved, whatever it was running. */
export const LEAST_SHARE = 0.04;

/** The watchdog comes when a stall is 30 ms old, so it sees this much of the shortest. */
const SEEN_MS = 20;
const MANY_SAMPLES = 5;

/** Calls that block without using the processor. The logger itself is often in `writeSync`. */
const WAITING = /^(?:Atomics\.wait|(?!.*\bwriteSync$).*Sync)$/;

/** A part of a stall. Code outside any work has a place and no unit. */
export interface Share {
  readonly start: number;
  readonly end: number;
  readonly unit?: Unit | undefined;
  readonly at?: string | undefined;
}

/** Divides a stall among its culprits and nobody. `before` is a reading from before its start. */
export function divide(
  start: number,
  end: number,
  before: Times,
  samples: readonly Sample[],
): Share[] {
  const shares: Share[] = [];
  let divided = start;
  let previous: Times & { gc: number } = { ...before, gc: 0 };
  const runs = runsOf(samples.filter(({ at }) => at > start && at <= end));
  for (const run of runs) {
    const last = run.at(-1) as Sample;
    const from = seenFrom(run, previous);
    if (from !== undefined) {
      // What nobody saw, before and after, goes with a run that was seen for at least as long.
      const reach = Math.max(last.at - from, STALL_MS);
      const opening = Math.max(start, previous.at);
      const share = {
        start: from - opening <= reach ? opening : from,
        end: run === runs.at(-1) && end - last.at <= reach ? end : last.at,
      };
      if (share.end - share.start >= STALL_MS) {
        if (share.start > divided) shares.push({ start: divided, end: share.start });
        shares.push({ ...share, unit: last.unit, at: commonestPlace(run) });
        divided = share.end;
      }
    }
    previous = last;
  }
  return divided < end ? [...shares, { start: divided, end }] : shares;
}

/** Groups the samples that follow each other in the same work. */
function runsOf(samples: readonly Sample[]): Sample[][] {
  const runs: Sample[][] = [];
  for (const sample of samples) {
    const run = runs.at(-1);
    if (run && run[0]?.unit === sample.unit) run.push(sample);
    else runs.push([sample]);
  }
  return runs;
}

/** Since when the run's work is known to have held the thread, unless that was no fault of its own. */
function seenFrom(run: readonly Sample[], previous: Times & { gc: number }): number | undefined {
  const [first, last] = [run[0], run.at(-1)] as [Sample, Sample];
  const native = isLate(first) && followsOwnCall(first);
  const [from, base] = native ? [Math.max(first.asked, previous.at), previous] : [first.at, first];
  const [seen, gc] = [last.at - from, last.gc - base.gc];
  if (seen < SEEN_MS || gc > seen / 2) return undefined;

  // The collector's time is by the clock, so it includes waits for a processor. Over many samples,
  // those fall evenly on it and on the work.
  const cpu = last.cpu - base.cpu;
  const collecting = run.length >= MANY_SAMPLES ? Math.min(gc, (cpu * gc) / seen) : gc;
  // All the time between the reading and `from` may have been somebody else's use of the processor.
  const worked = cpu - collecting - (from - base.at);
  const enough = Math.max(SEEN_MS, seen * LEAST_SHARE);
  if (worked >= enough) return from;
  const waited = seen - gc - (last.starved - base.starved);
  return waited >= enough && run.some(isWaiting) ? from : undefined;
}

/** Whether native code held up the answer. A wait for a processor since `previous` is no sign of it. */
function isLate({ asked, at, starved }: Sample, previous?: Sample): boolean {
  const waited = previous ? starved - previous.starved : 0;
  return at - asked - waited >= SEEN_MS / 2;
}

/**
 * After native code, the answer comes as the next function is entered. From Node 24 on, that may be
 * the first of other work, so the function must have a caller in the program. Before that version,
 * Node's hook for the end of a promise's callback comes first.
 */
function followsOwnCall(sample: Sample): boolean {
  const [entered, ...callers] = stackOf(sample);
  return entered?.name === 'promiseAfterHook' || callers.some(isProgram);
}

function isWaiting(sample: Sample): boolean {
  const frames = stackOf(sample);
  const caller = frames.findIndex(isProgram);
  return frames.slice(0, Math.max(caller, 0)).some(({ name }) => WAITING.test(name ?? ''));
}

/** The place that most of the time was spent in. A library is named if the application has no frame. */
function commonestPlace(run: readonly Sample[]): string | undefined {
  const weights = new Map<string | undefined, number>();
  let previous: Sample | undefined;
  // The last ones are enough, and they stand for the most time.
  for (const sample of run.slice(-30)) {
    // After native code, the innermost function has only just been entered.
    const frames = stackOf(sample).slice(isLate(sample, previous) ? 1 : 0);
    const frame = frames.find(isApplication) ?? frames.find(isProgram);
    const place = frame && describeFrame(frame);
    const since = previous?.at ?? sample.asked;
    weights.set(place, (weights.get(place) ?? 0) + sample.at - since);
    previous = sample;
  }
  return [...weights].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The functions that were running, without those of the look itself. */
function stackOf({ trace }: Sample): Frame[] {
  // The application's `Error.prepareStackTrace` makes the text, and it may give anything.
  const stack = attempt(undefined, () => String(trace.stack)) ?? '';
  const [, interrupted = ''] =
    /\n\s+at (?:eval \()?<anonymous>:1:\d+\)?(\n.*)?$/s.exec(stack) ?? [];
  return framesOf(interrupted).filter(({ awaits }) => !awaits);
}
