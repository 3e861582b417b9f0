// What can be said about one field: that it has a value, lies in a range, or is there at all.
import { toNumber } from '../filter.js';
import type { Label } from '../tally/label.js';
import { MIN_LINES, type Column } from './columns.js';
import type { Contrast } from './contrast.js';
import { isMeasurement } from './question.js';
import { Scale } from './ranges.js';
import type { Row } from './sample.js';

/** The order of ids means nothing. */
const UNORDERED = /(?:^|[._])(?:ids?|pid|status)$|[a-z]Ids?$/;

/** What stands in for a value that is hidden or too large. It says nothing of the value. */
const MARKER = /^(?:\[(?:FILTERED|Circular|Repeated|Unreadable)\]|(?:\[\w+\] )?\(truncated\))$/i;

export interface Claim {
  field: string;
  operator: '=' | 'has' | '>=' | '<=' | 'between' | 'present' | 'absent';
  /** For a range its bound, the lower one if there are two. Null for `present` and `absent`. */
  value: Label;
  /** The upper bound of `between`. */
  to?: number;
}

export interface Candidate {
  claim: Claim;
  /** The indexes of the rows of which it is true. */
  rows: number[];
  /** How many claims like it were tried on this field. */
  tests: number;
}

/** The best ranges depend on the weights, so the candidates are asked for with them. */
export type Candidates = (contrast: Contrast) => Candidate[];

export function candidatesOf(column: Column, rows: Row[]): Candidates {
  const { field } = column;
  const scale = scaleOf(column);
  if (scale && isMeasurement(field)) {
    return (contrast) =>
      rangesOf(field, scale, contrast).filter(({ claim }) => claim.operator === '>=');
  }
  if (isMeasurement(field)) return () => [];
  const values = valuesOf(column, rows);
  const presence = presenceOf(column, rows);
  const isOrdered = scale && scale.distinct >= 3 && !UNORDERED.test(field);
  return (contrast) => [
    ...values,
    ...presence(contrast),
    ...(isOrdered ? rangesOf(field, scale, contrast) : []),
  ];
}

function valuesOf({ field, values, rows: indexes, inList }: Column, rows: Row[]): Candidate[] {
  const counts = new Map<Label, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const byValue = new Map<Label, number[]>();
  values.forEach((value, place) => {
    if (counts.get(value)! < MIN_LINES || (typeof value === 'string' && MARKER.test(value))) return;
    const list = byValue.get(value);
    if (!list) byValue.set(value, [indexes[place]!]);
    else if (list.at(-1) !== indexes[place]) list.push(indexes[place]!);
  });
  return [...byValue]
    .filter(([, list]) => list.filter((index) => rows[index]!.selected).length >= MIN_LINES)
    .map(([value, list]) => ({
      claim: { field, operator: inList ? 'has' : '=', value },
      rows: list,
      tests: byValue.size,
    }));
}

function presenceOf({ field, rows: indexes, inList }: Column, rows: Row[]): Candidates {
  const present = inList ? [...new Set(indexes)] : indexes;
  if (present.length === rows.length) return () => [];
  const claim = (operator: 'present' | 'absent', where: number[]): Candidate => ({
    claim: { field, operator, value: null },
    rows: where,
    tests: 2,
  });
  return (contrast) => {
    // That a rare field is missing describes nearly every line. It may be common on one route, though.
    if (contrast.shares(present).others < 0.1) return [claim('present', present)];
    const has = new Set(present);
    const absent = Array.from(rows.keys()).filter((index) => !has.has(index));
    return [claim('present', present), claim('absent', absent)];
  };
}

/** Undefined unless nearly all values are numbers, or text that spells one, as in a query. */
function scaleOf(column: Column): Scale | undefined {
  const numbers = column.values.map(toNumber);
  const rows = column.rows.filter((_, place) => Number.isFinite(numbers[place]));
  if (rows.length < 0.9 * numbers.length) return undefined;
  return new Scale(rows, numbers.filter(Number.isFinite), column.inList);
}

function rangesOf(field: string, scale: Scale, contrast: Contrast): Candidate[] {
  return scale.ranges(contrast).flatMap(({ from, to, rows, tests }): Candidate[] => {
    if (from === to) return [];
    if (to === undefined) return [{ claim: { field, operator: '>=', value: from! }, rows, tests }];
    if (from === undefined) return [{ claim: { field, operator: '<=', value: to }, rows, tests }];
    return [{ claim: { field, operator: 'between', value: from, to }, rows, tests }];
  });
}
