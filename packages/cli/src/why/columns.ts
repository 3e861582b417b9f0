import { isObject } from '../line/entry.js';
import { Frequent } from '../tally/frequent.js';
import { toLabel, type Label } from '../tally/label.js';
import type { Question } from './question.js';
import type { Row } from './selection.js';

export const MAX_FIELDS = 300;
/** Fewer lines than this can prove nothing. */
export const MIN_LINES = 3;
const MAX_DEPTH = 10;
const MAX_ITEMS = 50;
const MAX_NAME = 200;
const COUNTED_NAMES = 20_000;
/** Of the other lines, one in this many is enough to find the fields that are common among them. */
const OTHERS_STEP = 16;

/** One field of the sample: `values[i]` is on the row with the index `rows[i]`. */
export interface Column {
  field: string;
  rows: number[];
  values: Label[];
  /** Whether it is in a list, and so can have several values on one row. */
  inList: boolean;
}

type Visit = (field: string, value: Label, inList: boolean) => void;

/** The sample by field. The names are counted first, since every line may have new ones. */
export function columnsOf(
  rows: Row[],
  question: Question,
): { columns: Column[]; isComplete: boolean } {
  const names = new Frequent<{ field: string; count: number }>(COUNTED_NAMES);
  for (const [index, row] of rows.entries()) {
    if (!row.selected && rows.length > 1000 && index % OTHERS_STEP !== 0) continue;
    walk(row.entry(), '', 0, false, (field) => names.add(field, 1, () => ({ field, count: 0 })));
  }
  const common = names
    .top()
    .filter(({ field, count }) => count >= MIN_LINES && !question.restates(field));
  const columns = new Map<string, Column>();
  for (const { field } of common.slice(0, MAX_FIELDS)) {
    columns.set(field, { field, rows: [], values: [], inList: false });
  }

  for (const [index, row] of rows.entries()) {
    walk(row.entry(), '', 0, false, (field, value, inList) => {
      const column = columns.get(field);
      if (!column) return;
      column.rows.push(index);
      column.values.push(value);
      column.inList ||= inList;
    });
  }
  return { columns: [...columns.values()], isComplete: common.length <= MAX_FIELDS };
}

/** Nested fields are named with dots. The items of a list share its name, since their order is chance. */
function walk(value: unknown, name: string, depth: number, inList: boolean, visit: Visit): void {
  if (!isObject(value)) return visit(name, toLabel(value), inList);
  if (depth === MAX_DEPTH) return;
  if (Array.isArray(value)) {
    for (const item of value.slice(0, MAX_ITEMS)) walk(item, name, depth + 1, true, visit);
    return;
  }
  for (const key in value) {
    if (name.length + key.length > MAX_NAME) continue;
    walk(value[key], depth === 0 ? key : `${name}.${key}`, depth + 1, inList, visit);
  }
}
