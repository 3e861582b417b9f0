// The options that requests, tasks and messages share.
import type { HoldLimits } from '../context/held.js';
import { setField } from '../model/event.js';
import { type Level, parseLevel } from '../model/level.js';
import * as read from '../model/options.js';
import { userAt } from './user.js';

/** The fields that any closing line can have. */
export const UNIT_FIELDS = [
  'aborted',
  'duration_ms',
  'slow',
  'sample_rate',
  'debug_dropped',
  'error',
];
const ID_FIELDS = ['request_id', 'user_id', 'trace_id', 'span_id', 'trace_flags'];
const LINE_FIELDS = ['time', 'level', 'msg'];

export type Callback = (...args: unknown[]) => unknown;

export function orCallback<T>(reader: read.Reader<T>): read.Reader<T | Callback> {
  return (value, path) => (typeof value === 'function' ? (value as Callback) : reader(value, path));
}

export const levelOrNone: read.Reader<Level | 'none'> = (value, path) =>
  parseLevel(value) === 'none' ? 'none' : read.level(value, path);

const rate: read.Reader<number> = (value, path) =>
  typeof value === 'number' && value >= 0 && value <= 1
    ? value
    : read.refuse(path, 'a number from 0 to 1', value);

const fieldName: read.Reader<string> = (value, path) =>
  LINE_FIELDS.includes(value as string) || value === '__proto__'
    ? read.refuse(path, "none of time, level and msg, which only a format's mappings change", value)
    : read.string(value, path);

const holdLimits = read.options({ bytes: read.size(1), totalBytes: read.size(1) });

/** For work that comes from a client. */
export const INPUT_OPTIONS = {
  user: orCallback((value, path) =>
    typeof value === 'string' ? userAt(read.string(value, path)) : read.boolean(value, path),
  ),
  metadata: orCallback(read.record),
  params: orCallback((value, path) => {
    if (typeof value === 'string') return read.oneOf('keys', 'failed')(value, path);
    return typeof value === 'boolean' ? value : read.listOf(read.string)(value, path);
  }),
};

export interface UnitOptions {
  /** Only a request has these two. */
  skip?: readonly (string | RegExp)[] | Callback;
  fields?: Callback;
  params?: ReturnType<typeof INPUT_OPTIONS.params>;
  level?: Level | 'none' | Callback;
  sample?: number | Map<string, number> | Callback;
  slow?: number;
  debugOnError?: HoldLimits | false;
  omit?: string[];
  rename?: Map<string, string>;
}

/** `fields` are those of the work's own line, whose names `rename` cannot give to another. */
export function unitOptions(fields: ReadonlySet<string>): {
  [Name in Exclude<keyof UnitOptions, 'skip' | 'fields' | 'params'>]: read.Reader<
    Required<UnitOptions>[Name]
  >;
} {
  return {
    level: orCallback(levelOrNone),
    sample: orCallback((value, path) =>
      read.isRecord(value)
        ? new Map(Object.entries(read.recordOf(rate)(value, path)))
        : rate(value, path),
    ),
    slow: (value, path) =>
      typeof value === 'number' && value >= 0 ? value : read.refuse(path, 'milliseconds', value),
    debugOnError: (value, path) =>
      value !== false && {
        bytes: 256_000,
        totalBytes: 16_000_000,
        ...(value !== true && holdLimits(value, path)),
      },
    omit: read.listOf((value, path) =>
      /^(?:params|headers|error)\./.test(fieldName(value, path))
        ? read.refuse(path, 'a whole field; scrub.paths hides a part of one', value)
        : (value as string),
    ),
    rename(value, path) {
      const names = new Map(Object.entries(read.recordOf(fieldName)(value, path)));
      const taken = new Set([...fields, ...ID_FIELDS].filter((name) => !names.has(name)));
      for (const [from, to] of names) {
        fieldName(from, `a key of ${path}`);
        if (taken.has(to)) read.refuse(`${path}.${from}`, 'a name that no other field has', to);
        taken.add(to);
      }
      return names;
    },
  };
}

/** Applies `omit` and `rename`. */
export function shapeFields<T>(
  fields: Record<string, T>,
  { omit, rename }: UnitOptions,
): Record<string, T> {
  if (!omit && !rename) return fields;
  const shaped: Record<string, T> = {};
  for (const [key, value] of Object.entries(fields)) {
    if (!omit?.includes(key)) setField(shaped, rename?.get(key) ?? key, value);
  }
  return shaped;
}
