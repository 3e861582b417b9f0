import { neededSurprise } from '../tally/chance.js';
import { figuresOf, round, share } from '../tally/figures.js';
import { Frequent } from '../tally/frequent.js';
import { Group, mergeGroups } from '../tally/groups.js';
import type { Label } from '../tally/label.js';
import type { Observer } from '../tally/tally.js';
import { errorKind, errorOf, hasErred, type ErrorName, type Work } from '../tally/work.js';
import { CHANGES, changesOf, newErrorSurprise, type Change, type Side } from './changes.js';
import type { Part } from './sides.js';

/** How often noise alone may mark a change, over all routes of one log together. */
const FALSE_ALARMS = 0.002;
const MAX_NEW_ERRORS = 5;
export const MAX_ERROR_KINDS = 10_000;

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
}

export interface Compared {
  before: SideFigures;
  after: SideFigures;
  changed: boolean;
  changes: Change[];
}

export interface RouteComparison extends Compared {
  method: Label;
  route: Label;
  new_errors: (ErrorName & { count: number })[];
}

interface GroupError extends ErrorName {
  group: Group;
  kind: string;
  count: number;
  lines: number;
}

/** The errors of each group, whose key is the method, the route and the part. */
export class ErrorsByGroup implements Observer {
  readonly counts = new Frequent<GroupError>(MAX_ERROR_KINDS);

  add(work: Work, group: Group): void {
    const error = work.status !== undefined && hasErred(work) ? errorOf(work) : undefined;
    if (!error) return;
    const kind = errorKind(error);
    const create = (): GroupError => ({ ...error, group, kind, count: 0, lines: 0 });
    this.counts.add(JSON.stringify([group.key, kind]), work.weight, create).lines++;
  }
}

export function compareParts(
  groups: Group[],
  errors: ErrorsByGroup,
  parts: [Part, Part],
  overTime: boolean,
): { total: Compared; routes: RouteComparison[] } {
  const pairs = new Map<string, { key: Label[]; groups: [Group, Group] }>();
  for (const group of groups) {
    const side = parts.findIndex((part) => part.value === group.key[2]);
    if (side === -1) continue;
    const name = JSON.stringify(group.key.slice(0, 2));
    if (!pairs.has(name))
      pairs.set(name, { key: group.key, groups: [new Group([]), new Group([])] });
    pairs.get(name)!.groups[side] = group;
  }
  const errorsOf = new Map<Group, GroupError[]>();
  for (const error of errors.counts.top()) {
    if (!errorsOf.has(error.group)) errorsOf.set(error.group, []);
    errorsOf.get(error.group)!.push(error);
  }

  const needed = neededSurprise((pairs.size + 1) * CHANGES.length, FALSE_ALARMS);
  const [allBefore, allAfter] = parts.map((part, side): Side => {
    const all = mergeGroups([...pairs.values()].map((pair) => pair.groups[side]!));
    return {
      group: all,
      all,
      ms: overTime && part.last > part.first ? part.last - part.first : undefined,
    };
  }) as [Side, Side];

  const routes = [...pairs.values()].map(({ key, groups: [before, after] }): RouteComparison => {
    const known = new Set(errorsOf.get(before)?.map((error) => error.kind));
    const fresh = (errorsOf.get(after) ?? []).filter((error) => !known.has(error.kind));
    const isNews = fresh.some(
      ({ lines, count }) => newErrorSurprise(before, after, lines, count) >= needed,
    );
    return {
      method: key[0]!,
      route: key[1]!,
      ...compared({ ...allBefore, group: before }, { ...allAfter, group: after }, needed, isNews),
      new_errors: fresh
        .slice(0, MAX_NEW_ERRORS)
        .map(({ type, message, count }) => ({ type, message, count })),
    };
  });
  const size = ({ before, after }: Compared): number => before.count + after.count;
  routes.sort((a, b) => Number(b.changed) - Number(a.changed) || size(b) - size(a));
  return { total: compared(allBefore, allAfter, needed, false), routes };
}

function compared(before: Side, after: Side, needed: number, hasNewErrors: boolean): Compared {
  const changes = changesOf(before, after, needed);
  if (hasNewErrors) changes.push('new_errors');
  return {
    before: sideFigures(before),
    after: sideFigures(after),
    changed: changes.length > 0,
    changes,
  };
}

function sideFigures({ group, all, ms }: Side): SideFigures {
  const figures = group.latency.count > 0 ? figuresOf(group, 0) : undefined;
  return {
    count: figures?.count ?? 0,
    per_minute: ms === undefined ? null : round((60_000 * group.latency.count) / ms, 3),
    errors: figures?.errors ?? 0,
    error_rate: figures?.error_rate ?? null,
    rate_4xx: figures ? share(group.refusals, group.latency.count) : null,
    p50: figures?.p50 ?? null,
    p95: figures?.p95 ?? null,
    queries_per_request: figures && all.queries > 0 ? (figures.queries_per_request ?? 0) : null,
  };
}
