import { isObject, type Entry } from '../line/entry.js';
import { foldPath } from '../line/route.js';
import { Frequent } from '../tally/frequent.js';
import { toLabel, type Label } from '../tally/label.js';
import type { Question } from './question.js';
import type { Row } from './sample.js';

export const MAX_FIELDS = 300;
/** Fewer lines than this can prove nothing. */
export const MIN_LINES = 3;
const MAX_DEPTH = 10;
const MAX_ITEMS = 50;
const MAX_NAME = 200;
const COUNTED_NAMES = 20_000;
/** The names of the fields are taken from about this many lines of each side. */
const SCOUTED = { selected: 1500, others: 500 };

/** One field of the sample: `values[i]` is on the row with the index `rows[i]`. */
export interface Column {
  field: string;
  rows: number[];
  values: Label[];
  /** Whether it is in a list, and so can have several values on one row. */
  inList: boolean;
}

type Visit = (field: string, value: unknown, inList: boolean) => void;

/** The sample by field. Parsing is most of the cost, so `onEntry` gets to see each line too. */
export function columnsOf(
  rows: Row[],
  question: Question,
  onEntry?: (index: number, entry: Entry) => void,
): { columns: Column[]; isComplete: boolean } {
  const common = commonFields(rows).filter(({ field }) => !question.restates(field));
  const columns = new Map<string, Column>();
  for (const { field } of common.slice(0, MAX_FIELDS)) {
    columns.set(field, { field, rows: [], values: [], inList: false });
  }

  let index = 0;
  const visit: Visit = (field, value, inList) => {
    const column = columns.get(field);
    if (!column) return;
    column.rows.push(index);
    column.values.push(toLabel(value));
    column.inList ||= inList;
  };
  for (; index < rows.length; index++) {
    const entry = withRoute(rows[index]!.entry());
    walk(entry, '', 0, false, visit);
    onEntry?.(index, entry);
  }
  return {
    columns: [...columns.values()].filter((column) => column.rows.length >= MIN_LINES),
    isComplete: (common[MAX_FIELDS]?.count ?? 0) < MIN_LINES,
  };
}

function withRoute(entry: Entry): Entry {
  const { path, status } = entry;
  if (typeof path === 'string' && status !== undefined && status !== 404)
    entry.route ??= foldPath(path);
  return entry;
}

/** The most common first. They are counted beforehand, since every line may have new ones. */
function commonFields(rows: Row[]): { field: string; count: number }[] {
  const names = new Frequent<{ field: string; count: number }>(COUNTED_NAMES);
  const visit: Visit = (field) => names.add(field, 1, () => ({ field, count: 0 }));
  for (const selected of [true, false]) {
    const side = rows.filter((row) => row.selected === selected);
    const step = Math.max(1, side.length / (selected ? SCOUTED.selected : SCOUTED.others));
    for (let at = 0; at < side.length; at += step)
      walk(withRoute(side[Math.floor(at)]!.entry()), '', 0, false, visit);
  }
  return names.top();
}

/** Nested fields are named with dots. The items of a list share its name, since their order is chance. */
function walk(value: unknown, name: string, depth: number, inList: boolean, visit: Visit): void {
  if (!isObject(value)) return visit(name, value, inList);
  if (depth === MAX_DEPTH) return;
  if (Array.isArray(value)) {
    if (!inList) visit(`${name}.length`, value.length, false);
    for (const item of value.slice(0, MAX_ITEMS)) walk(item, name, depth + 1, true, visit);
    return;
  }
  for (const key in value) {
    if (name.length + key.length > MAX_NAME) continue;
    walk(value[key], depth === 0 ? key : `${name}.${key}`, depth + 1, inList, visit);
  }
}
