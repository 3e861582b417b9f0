import type { Group, Groups } from './groups.js';
import type { Label } from './label.js';

/** The optional ones are left out when they are 0. */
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
  aborts?: number;
  db_share?: number;
  cache_share?: number;
  http_share?: number;
  queries_per_request?: number;
}

export interface Row {
  /** The values of the fields grouped by; undefined for the groups past the limit, together. */
  key: Label[] | undefined;
  figures: Figures;
}

/** The most time first. */
export function rowsOf(groups: Groups): Row[] {
  const sorted = groups.byTime();
  const totalMs = sorted.reduce((sum, group) => sum + group.latency.total, 0);
  return sorted.map((group) => ({
    key: group === groups.overflow ? undefined : group.key,
    figures: figuresOf(group, totalMs),
  }));
}

export function figuresOf(group: Group, totalMs: number): Figures {
  const { latency, errors, aborts, dbMs, cacheMs, httpMs, queries } = group;
  return {
    count: Math.round(latency.count),
    errors: Math.round(errors),
    error_rate: share(errors, latency.count),
    p50: latency.percentile(0.5),
    p95: latency.percentile(0.95),
    p99: latency.percentile(0.99),
    max: latency.max,
    total_ms: round(latency.total, 3),
    time_share: share(latency.total, totalMs),
    histogram: Array.from(latency.buckets, Math.round),
    ...(aborts > 0 && { aborts: Math.round(aborts) }),
    ...(dbMs > 0 && { db_share: share(dbMs, latency.total) }),
    ...(cacheMs > 0 && { cache_share: share(cacheMs, latency.total) }),
    ...(httpMs > 0 && { http_share: share(httpMs, latency.total) }),
    ...(queries > 0 && { queries_per_request: round(queries / latency.count, 3) }),
  };
}

export function share(part: number, whole: number): number {
  return whole === 0 ? 0 : round(part / whole, 6);
}

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}
