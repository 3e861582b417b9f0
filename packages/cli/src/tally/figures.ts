import type { Group, Groups } from './groups.js';
import type { Label } from './label.js';

/** The optional ones are left out when they are 0. The durations are NaN if the log has none. */
export interface Figures {
  count: number;
  errors: number;
  error_rate: number;
  p50: number;
  p95: number;
  p99: number;
  max: number;
  total_ms: number;
  time_share: number;
  histogram: number[];
  /** Left out when it equals `errors`. */
  failed?: number;
  aborts?: number;
  db_share?: number;
  db_wait_share?: number;
  blocked_share?: number;
  cache_share?: number;
  http_share?: number;
  queries_per_request?: number;
}

/** The parts of a row's time, in the order in which they are shown. */
export const TIME_PARTS = ['db', 'db_wait', 'cache', 'http', 'blocked'] as const;
export type TimePart = (typeof TIME_PARTS)[number];

export interface Row {
  group: Group;
  /** The values of the fields grouped by; undefined for the groups past the limit, together. */
  key: Label[] | undefined;
  figures: Figures;
}

/** The most time first. */
export function rowsOf(groups: Groups): Row[] {
  const sorted = groups.byTime();
  const totalMs = sorted.reduce((sum, group) => sum + group.latency.total, 0);
  return sorted.map((group) => ({
    group,
    key: group === groups.overflow ? undefined : group.key,
    figures: figuresOf(group, totalMs),
  }));
}

export function figuresOf(group: Group, totalMs: number): Figures {
  const {
    latency,
    count,
    errors,
    failed,
    aborts,
    dbMs,
    dbWaitMs,
    blockedMs,
    cacheMs,
    httpMs,
    queries,
  } = group;
  return {
    count: Math.round(count),
    errors: Math.round(errors),
    error_rate: share(errors, count),
    p50: latency.percentile(0.5),
    p95: latency.percentile(0.95),
    p99: latency.percentile(0.99),
    max: latency.count > 0 ? latency.max : NaN,
    total_ms: round(latency.total, 3),
    time_share: share(latency.total, totalMs),
    histogram: Array.from(latency.buckets, Math.round),
    ...(failed !== errors && { failed: Math.round(failed) }),
    ...(aborts > 0 && { aborts: Math.round(aborts) }),
    ...(dbMs > 0 && { db_share: share(dbMs, latency.total) }),
    ...(dbWaitMs > 0 && { db_wait_share: share(dbWaitMs, latency.total) }),
    ...(blockedMs > 0 && { blocked_share: share(blockedMs, latency.total) }),
    ...(cacheMs > 0 && { cache_share: share(cacheMs, latency.total) }),
    ...(httpMs > 0 && { http_share: share(httpMs, latency.total) }),
    ...(queries > 0 && { queries_per_request: round(queries / count, 3) }),
  };
}

export function share(part: number, whole: number): number {
  return whole === 0 ? 0 : round(part / whole, 6);
}

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}
