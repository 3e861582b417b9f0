import type { ErrorCount } from './frequent-errors.js';
import type { Group } from './groups.js';
import type { Label } from './label.js';
import { TOP, type LineCounts, type Place, type SlowRequest, type Tally } from './tally.js';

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
}

export interface Row {
  /** The values of the fields grouped by; undefined for the groups past the limit, together. */
  key: Label[] | undefined;
  figures: Figures;
}

export interface Report {
  by: string[];
  rows: Row[];
  errors: ErrorCount[];
  errorsPruned: boolean;
  slowest: SlowRequest[];
  count: number;
  sampled: boolean;
  dropped: number;
  skipped: number;
  firstSkipped: Place | null;
  lines: LineCounts;
}

export function createReport(tally: Tally): Report {
  const { all, overflow } = tally.groups;
  const groups = all.toSorted((a, b) => b.latency.total - a.latency.total);
  if (overflow) groups.push(overflow);
  const totalMs = groups.reduce((sum, group) => sum + group.latency.total, 0);
  return {
    by: tally.by,
    rows: groups.map((group) => ({
      key: group === overflow ? undefined : group.key,
      figures: figuresOf(group, totalMs),
    })),
    errors: tally.errors.top(TOP),
    errorsPruned: tally.errors.pruned,
    slowest: tally.slowest,
    count: Math.round(groups.reduce((sum, group) => sum + group.latency.count, 0)),
    sampled: tally.sampled,
    dropped: tally.dropped,
    skipped: tally.skipped,
    firstSkipped: tally.firstSkipped,
    lines: tally.lines,
  };
}

export function toJson(report: Report): string {
  const { by, rows, lines } = report;
  const routes = rows.map(({ key, figures }) => {
    // As in log lines, a user's field that has the name of a built-in one gets an underscore.
    const names = by.map((name) =>
      Object.hasOwn(figures, name) || name === 'overflow' ? `_${name}` : name,
    );
    const fields = Object.fromEntries(names.map((name, part) => [name, key?.[part] ?? null]));
    return { ...fields, ...figures, ...(key ? {} : { overflow: true }) };
  });
  const json = JSON.stringify({
    routes,
    errors: report.errors,
    errors_pruned: report.errorsPruned,
    slowest: report.slowest,
    count: report.count,
    sampled: report.sampled,
    dropped: report.dropped,
    skipped: report.skipped,
    first_skipped: report.firstSkipped,
    lines,
  });
  // JSON allows these characters as they are, but a terminal acts on them.
  return json.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function figuresOf({ latency, errors }: Group, totalMs: number): Figures {
  return {
    count: Math.round(latency.count),
    errors: Math.round(errors),
    error_rate: round(errors / latency.count, 6),
    p50: latency.percentile(0.5),
    p95: latency.percentile(0.95),
    p99: latency.percentile(0.99),
    max: latency.max,
    total_ms: round(latency.total, 3),
    time_share: totalMs === 0 ? 0 : round(latency.total / totalMs, 6),
    histogram: Array.from(latency.buckets, Math.round),
  };
}

function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}
