// Whether a difference between two groups of requests is both beyond noise and large enough to matter.
import { surpriseOf, type Proportion } from '../tally/chance.js';
import { mergeGroups, type Group } from '../tally/groups.js';

const MIN_RATE_RATIO = 1.5;
const MIN_RATIO = 1.2;
const MIN_MS = 1;
const MIN_QUERIES = 0.5;
/** Fewer requests than this do not show how much a route's queries vary. */
const MIN_LINES = 10;

export const CHANGES = [
  'traffic',
  'errors',
  '4xx',
  'p50',
  'p95',
  'queries',
  'db_wait',
  'blocked',
  'new_errors',
  'new_calls',
] as const;
export type Change = (typeof CHANGES)[number];

/** One side of one route. */
export interface Side {
  group: Group;
  /** All requests of the side. */
  all: Group;
  /** How long the side lasted, where that says anything about traffic. */
  ms: number | undefined;
}

/** `needed` is the surprise from which a difference is not noise. */
export function changesOf(before: Side, after: Side, needed: number): Change[] {
  const [a, b] = [before.group, after.group];
  const hasBoth = a.count > 0 && b.count > 0;
  const surprises: [Change, number][] = [
    ['traffic', traffic(before, after)],
    ['errors', hasBoth ? errors(a, b) : 0],
    ['4xx', hasBoth ? rate(a, b, 'refusals') : 0],
    ['p50', hasBoth ? percentile(a, b, 0.5) : 0],
    ['p95', hasBoth ? percentile(a, b, 0.95) : 0],
    ['queries', hasBoth ? queries(a, b) : 0],
    ['db_wait', hasBoth ? rate(a, b, 'waited') : 0],
    ['blocked', hasBoth ? rate(a, b, 'blocked') : 0],
  ];
  return surprises.filter(([, surprise]) => surprise >= needed).map(([change]) => change);
}

/** The surprise that what is on so many lines afterwards was on none before. `totals` are those it could be on. */
export function newSurprise(totals: [number, number], lines: number, count: number): number {
  const unit = count / lines;
  return surpriseOf({ hits: lines, total: totals[1] / unit }, { hits: 0, total: totals[0] / unit });
}

/** A route's traffic has changed if it has by the clock, and beside the other routes: a busy hour is no change. */
function traffic(before: Side, after: Side): number {
  const [a, b] = [before.group.count, after.group.count];
  const rest = [before.all.count - a, after.all.count - b] as const;
  const unit = Math.max(unitOf(before.group), unitOf(after.group));
  const tests: { ratio: number; surprise: number }[] = [];
  if (before.ms && after.ms) {
    // As if each ms were a trial.
    const trials = (count: number, ms: number): Proportion => ({
      hits: count / unit,
      total: (1e9 * ms) / (before.ms! + after.ms!),
    });
    tests.push({
      ratio: b / after.ms / (a / before.ms),
      surprise: either(trials(a, before.ms), trials(b, after.ms)),
    });
  }
  if (rest[0] > 0.5 && rest[1] > 0.5) {
    const widest = Math.max(unit, unitOf(before.all), unitOf(after.all));
    const part = (count: number, { all }: Side): Proportion => ({
      hits: count / widest,
      total: all.count / widest,
    });
    tests.push({
      ratio: b / rest[1] / (a / rest[0]),
      surprise: either(part(a, before), part(b, after)),
    });
  }
  const agree =
    tests.every(({ ratio }) => ratio >= MIN_RATE_RATIO) ||
    tests.every(({ ratio }) => ratio <= 1 / MIN_RATE_RATIO);
  return agree && tests.length > 0 ? Math.min(...tests.map((test) => test.surprise)) : 0;
}

function errors(a: Group, b: Group): number {
  const [one, other] = [a, b].map((group) => group.errors / group.count) as [number, number];
  if (!differ(one / (1 - one), other / (1 - other), MIN_RATE_RATIO, 0)) return 0;
  // Failures are logged in full, so sampling blurs only the number that they are divided by.
  const proportion = (group: Group): Proportion => {
    const own = group.errors > 0 ? group.errorWeightsSquared / group.errors : 1;
    const unit = own + (unitOf(group) - 1) * Math.max(one, other);
    return { hits: group.errors / unit, total: group.count / unit };
  };
  return either(proportion(a), proportion(b));
}

function rate(a: Group, b: Group, sum: 'refusals' | 'waited' | 'blocked'): number {
  const odds = (group: Group): number => group[sum] / (group.count - group[sum]);
  if (!differ(odds(a), odds(b), MIN_RATE_RATIO, 0)) return 0;
  const proportion = (group: Group): Proportion => ({
    hits: group[sum] / unitOf(group),
    total: group.count / unitOf(group),
  });
  return either(proportion(a), proportion(b));
}

/** Compares how much of each side lies above one duration, which needs no assumption about their shape. */
function percentile(a: Group, b: Group, share: number): number {
  const [one, other] = [a.latency.percentile(share), b.latency.percentile(share)];
  if (!differ(one, other, MIN_RATIO, MIN_MS)) return 0;
  const limits = [
    mergeGroups([a, b]).latency.percentile(share),
    (one + other) / 2,
    Math.min(one, other),
  ];
  const above = (group: Group, ms: number): Proportion => ({
    hits: group.latency.countAbove(ms) / unitOf(group),
    total: group.latency.count / unitOf(group),
  });
  const surprises = limits.map((ms) => either(above(a, ms), above(b, ms)));
  return Math.max(...surprises) - Math.log(limits.length);
}

/** Welch's test, with the heavy tails that few requests give it. */
function queries(a: Group, b: Group): number {
  const [one, other] = [a, b].map((group) => {
    const { count } = group;
    const mean = group.queries / count;
    const lines = count / unitOf(group);
    return {
      mean,
      lines,
      variance: Math.max(0, group.queriesSquared / count - mean * mean) / (lines - 1),
    };
  }) as [Mean, Mean];
  const lines = Math.min(one.lines, other.lines);
  if (lines < MIN_LINES || !differ(one.mean, other.mean, MIN_RATIO, MIN_QUERIES)) return 0;
  // A small side may have missed the rare requests with many queries, so it gets the other's spread too.
  const spread = Math.max(one.variance * one.lines, other.variance * other.lines);
  const squared = (one.mean - other.mean) ** 2 / (spread / one.lines + spread / other.lines);
  return (lines / 2) * Math.log1p(squared / (lines - 1));
}

interface Mean {
  mean: number;
  lines: number;
  variance: number;
}

function differ(one: number, other: number, ratio: number, least: number): boolean {
  return Math.abs(one - other) > least && Math.max(one, other) >= ratio * Math.min(one, other);
}

function either(one: Proportion, other: Proportion): number {
  return Math.max(surpriseOf(one, other), surpriseOf(other, one)) - Math.LN2;
}

/** How many requests one line is worth as evidence. */
function unitOf({ weightsSquared, count }: Group): number {
  return count > 0 ? weightsSquared / count : 1;
}
