import { performance } from 'node:perf_hooks';

let origin: number | undefined;

/** The wall clock with microseconds, which only the monotonic clock has. */
export function preciseNow(): number {
  const [elapsed, wall] = [performance.now(), Date.now()];
  origin ??= performance.timeOrigin;
  // The two drift apart when the clock is set or the machine sleeps.
  if (Math.abs(origin + elapsed - wall) > 2) origin = wall - elapsed;
  return origin + elapsed;
}

export function monotonicNow(): number {
  return performance.now();
}

export function threeDecimals(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}
