import { neededSurprise } from '../tally/chance.js';
import { figuresOf, round, share } from '../tally/figures.js';
import { Group, mergeGroups } from '../tally/groups.js';
import type { Label } from '../tally/label.js';
import type { ErrorName } from '../tally/work.js';
import { CHANGES, changesOf, newSurprise, type Change, type Side } from './changes.js';
import type { News } from './news.js';
import type { Part } from './sides.js';

/** How often noise alone may mark a change, over all routes of one log together. */
const FALSE_ALARMS = 0.002;
const MAX_NEW = 5;

export interface SideFigures {
  count: number;
  /** Null when the sides are not stretches of time. */
  per_minute: number | null;
  errors: number;
  error_rate: number | null;
  rate_4xx: number | null;
  p50: number | null;
  p95: number | null;
  queries_per_request: number | null;
  db_wait_share: number | null;
  blocked_share: number | null;
}

export interface Compared {
  before: SideFigures;
  after: SideFigures;
  changed: boolean;
  changes: Change[];
}

/** With the means of the requests that list it. */
export interface NewCall {
  kind: Label;
  name: Label;
  at: Label;
  count: number;
  ms: number;
}

export interface GroupComparison extends Compared {
  /** Without the part, which ends a group's key. */
  key: Label[];
  new_errors: (ErrorName & { count: number })[];
  new_calls: NewCall[];
}

/** `tested` is the number of rows in all the tables, since each is a chance for a false alarm. */
export function compareGroups(
  groups: Group[],
  news: News,
  parts: [Part, Part],
  overTime: boolean,
  tested: number,
): { total: Compared; rows: GroupComparison[] } {
  const pairs = new Map<string, { key: Label[]; groups: [Group, Group] }>();
  for (const group of groups) {
    const side = parts.findIndex((part) => part.value === group.key.at(-1));
    if (side === -1) continue;
    const key = group.key.slice(0, -1);
    const name = JSON.stringify(key);
    if (!pairs.has(name)) pairs.set(name, { key, groups: [new Group([]), new Group([])] });
    pairs.get(name)!.groups[side] = group;
  }

  const needed = neededSurprise((tested + 1) * CHANGES.length, FALSE_ALARMS);
  const [allBefore, allAfter] = parts.map((part, side): Side => {
    const all = mergeGroups([...pairs.values()].map((pair) => pair.groups[side]!));
    return {
      group: all,
      all,
      ms: overTime && part.last > part.first ? part.last - part.first : undefined,
    };
  }) as [Side, Side];

  const rows = [...pairs.values()].map(({ key, groups: [before, after] }): GroupComparison => {
    const row = compared({ ...allBefore, group: before }, { ...allAfter, group: after }, needed);
    const errors = news.errors.fresh(before, after);
    const totals: [number, number] = [before.count, after.count];
    if (errors.some(({ lines, count }) => newSurprise(totals, lines, count) >= needed))
      row.changes.push('new_errors');
    const calls = newCalls(news, [before, after], row, needed);
    if (calls.length > 0) row.changes.push('new_calls');
    return {
      key,
      ...row,
      changed: row.changes.length > 0,
      new_errors: errors.slice(0, MAX_NEW).map(({ item, count }) => ({ ...item, count })),
      new_calls: calls,
    };
  });
  const size = ({ before, after }: Compared): number => before.count + after.count;
  rows.sort((a, b) => Number(b.changed) - Number(a.changed) || size(b) - size(a));
  return { total: compared(allBefore, allAfter, needed), rows };
}

/**
 * A line lists its calls only when it needs explaining, so a call that was not listed before may be old.
 * It is new if enough lines listed others before, or if it best accounts for a rise in the queries.
 */
function newCalls(news: News, groups: [Group, Group], row: Compared, needed: number): NewCall[] {
  const listing = groups.map((group) => news.listing.get(group) ?? 0) as [number, number];
  const fresh = news.calls.fresh(...groups).sort((a, b) => b.item.ms - a.item.ms);
  const sure = fresh.filter(({ lines, count }) => newSurprise(listing, lines, count) >= needed);
  const rise = (row.after.queries_per_request ?? 0) - (row.before.queries_per_request ?? 0);
  if (sure.length === 0 && rise > 0 && row.changes.includes('queries')) {
    const queries = fresh.filter(({ item }) => item.kind === 'db');
    const repeated = queries.filter(({ item }) => item.repeated);
    sure.push(...(repeated.length > 0 ? repeated : queries).slice(0, 1));
  }
  return sure.slice(0, MAX_NEW).map(({ item: { kind, name, at, count, ms }, count: requests }) => ({
    kind,
    name,
    at,
    count: round(count / requests, 3),
    ms: round(ms / requests, 3),
  }));
}

function compared(before: Side, after: Side, needed: number): Compared {
  const changes = changesOf(before, after, needed);
  return {
    before: sideFigures(before),
    after: sideFigures(after),
    changed: changes.length > 0,
    changes,
  };
}

function sideFigures({ group, all, ms }: Side): SideFigures {
  const figures = group.count > 0 ? figuresOf(group, 0) : undefined;
  const timed = group.latency.count > 0 ? figures : undefined;
  return {
    count: figures?.count ?? 0,
    per_minute: ms === undefined ? null : round((60_000 * group.count) / ms, 3),
    errors: figures?.errors ?? 0,
    error_rate: figures?.error_rate ?? null,
    rate_4xx: figures ? share(group.refusals, group.count) : null,
    p50: timed?.p50 ?? null,
    p95: timed?.p95 ?? null,
    queries_per_request: figures && all.queries > 0 ? (figures.queries_per_request ?? 0) : null,
    db_wait_share: timed ? (timed.db_wait_share ?? 0) : null,
    blocked_share: timed ? (timed.blocked_share ?? 0) : null,
  };
}
