export type Period = 'daily' | 'hourly';

const HOUR = 3_600_000;

/** The first instant after `time` at which a local day or hour begins. */
export function nextBoundary(period: Period, time: number): number {
  const date = new Date(time);
  if (period === 'daily') return date.setHours(24, 0, 0, 0);
  // Elapsed time, because a local hour names two instants when the clocks go back.
  const intoHour = (date.getMinutes() * 60 + date.getSeconds()) * 1000 + date.getMilliseconds();
  return time - intoHour + HOUR;
}
