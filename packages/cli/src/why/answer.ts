import type { ProcessEvent } from '../tally/events.js';
import { Frequent } from '../tally/frequent.js';
import { share } from '../tally/figures.js';
import type { Group } from '../tally/groups.js';
import { toLabel } from '../tally/label.js';
import { errorKind, errorName, type ErrorName } from '../tally/work.js';
import { groupName } from '../text/values.js';
import { Causes } from './causes.js';
import { columnsOf } from './columns.js';
import { Contrast } from './contrast.js';
import type { Culprits } from './culprits.js';
import {
  findDifferences,
  findPeriod,
  routeClasses,
  type Difference,
  type Period,
} from './differences.js';
import { FAILED, SLOW } from './question.js';
import type { Row } from './sample.js';
import { slowFrom, type Selection } from './selection.js';
import { Sentences, type Cause } from './sentences.js';
import { TimeSpent, type GrownCall, type TimePart } from './time-spent.js';

const MAX_ROUTES = 3;
const MAX_ERRORS = 3;
/** Enough lines to know the shares of the most frequent errors. */
const ERROR_LINES = 3000;

export interface SlowRoute {
  name: string;
  count: number;
  p50: number;
  slow_from_ms: number;
}

/** What `why --json` prints. */
export interface Answer {
  question: string;
  of: 'request' | 'task';
  selected: number;
  others: number;
  /** Whether the figures come from a sample of the lines. */
  estimated: boolean;
  /** Whether there were too many fields to look at all. */
  fields_pruned: boolean;
  causes: Cause[];
  differences: Difference[];
  period: Period | null;
  errors?: (ErrorName & { share: number })[];
  routes?: SlowRoute[];
  time?: TimePart[];
  calls?: GrownCall[];
}

export function answerOf(selection: Selection, culprits: Culprits, events: ProcessEvent[]): Answer {
  const { question } = selection;
  const rows = selection.rows();
  const selected = rows.filter((row) => row.selected);
  const hasBothSides = selected.length > 0 && selected.length < rows.length;

  // A slow request is compared with those of its own route.
  const classes = question === SLOW ? routeClasses(rows) : rows.map(() => 0);
  const described = new Contrast(rows, classes, 'describe');
  const spent = question === SLOW ? new TimeSpent(described) : undefined;
  const causes = new Causes(rows, events);
  const { columns, isComplete } = columnsOf(
    selected.length > 0 ? rows : [],
    question,
    (index, entry) => {
      causes.add(index, entry);
      if (hasBothSides) spent?.add(index, entry);
    },
  );
  const found = causes.pick(described, new Contrast(rows, classes, 'test'), question === SLOW);
  const whose =
    question === FAILED
      ? 'the failures'
      : question === SLOW
        ? `the slow ${selection.noun}s`
        : `these ${selection.noun}s`;
  const step = Math.ceil(selected.length / ERROR_LINES);
  const count = selection.selectedCount ?? weightOf(selected);
  return {
    question: question.text,
    of: selection.noun,
    selected: Math.round(count),
    others: Math.max(0, Math.round(selection.count) - Math.round(count)),
    estimated: !selection.isComplete || (question === FAILED && step > 1),
    fields_pruned: !isComplete,
    causes: new Sentences(culprits, events).of(
      found,
      whose,
      question === FAILED || question === SLOW,
    ),
    differences: hasBothSides ? findDifferences(rows, classes, columns, described) : [],
    period: hasBothSides ? findPeriod(rows, classes, described) : null,
    ...(question === FAILED && {
      errors: errorsOf(selected.filter((_, index) => index % step === 0)),
    }),
    ...(spent && { routes: routesOf(selected), ...spent.result() }),
  };
}

function weightOf(rows: Row[]): number {
  return rows.reduce((sum, row) => sum + row.weight, 0);
}

function errorsOf(failed: Row[]): (ErrorName & { share: number })[] {
  const errors = new Frequent<ErrorName & { count: number }>(failed.length + 1);
  for (const row of failed) {
    const { error, aborted, closed_by: by, status } = row.entry();
    let name: ErrorName = { type: `HTTP ${toLabel(status)}`, message: null };
    if (error) name = errorName(error);
    else if (aborted) name = { type: 'aborted', message: by ? `closed by ${toLabel(by)}` : null };
    errors.add(errorKind(name), row.weight, () => ({ ...name, count: 0 }));
  }
  const total = weightOf(failed);
  return errors
    .top(MAX_ERRORS)
    .map(({ count, ...name }) => ({ ...name, share: Math.min(1, share(count, total)) }));
}

/** The routes whose slow requests lost the most time. */
function routesOf(slow: Row[]): SlowRoute[] {
  const sums = new Map<Group, { count: number; ms: number }>();
  for (const { group, weight, duration } of slow) {
    const { count = 0, ms = 0 } = sums.get(group) ?? {};
    sums.set(group, { count: count + weight, ms: ms + weight * duration });
  }
  return [...sums]
    .map(([group, sum]) => ({ ...sum, group, p50: group.latency.percentile(0.5) }))
    .sort((a, b) => b.ms - b.count * b.p50 - (a.ms - a.count * a.p50))
    .slice(0, MAX_ROUTES)
    .map(({ group, count, p50 }) => ({
      name: groupName(group.key, Infinity),
      count: Math.round(count),
      p50,
      slow_from_ms: Number(slowFrom(group.latency).toPrecision(3)),
    }));
}
