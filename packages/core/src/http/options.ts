import { types } from 'node:util';
import type { HoldLimits } from '../context/held.js';
import type { Level, Threshold } from '../model/level.js';
import * as read from '../model/options.js';

/** How a request ended. */
export interface Outcome {
  readonly method: string;
  readonly path: string;
  readonly route: string | undefined;
  readonly status: number;
  /** Milliseconds. */
  readonly duration: number;
  /** Whether the response was left unfinished for any reason but an error of the server's. */
  readonly aborted: boolean;
  readonly error: unknown;
  /** A 5xx, an abort, or a response that an error cut short. */
  readonly failed: boolean;
}

type Decide<Context, Answer> = (context: Context, outcome: Outcome) => Answer;

export interface RequestIdOptions<Context> {
  /** The default is `X-Request-Id`. */
  header?: string | undefined;
  /** Whether to take a well-formed id from the request. On by default. */
  trust?: boolean | undefined;
  /** Whether to send the id in the response. On by default. */
  echo?: boolean | undefined;
  /** Makes an id when the request brought none. The default is a UUID. */
  generate?: ((context: Context) => unknown) | undefined;
}

/** The options of every plugin. `Context` is the framework's request, or Koa's context. */
export interface RequestOptions<Context> {
  /** Paths, routes or patterns that get no line unless they fail. A closing `*` is any rest. */
  skip?: string | RegExp | readonly (string | RegExp)[] | Decide<Context, unknown> | undefined;
  /** The level in place of `info`, or a function that may choose any request's level. */
  level?: Level | 'warn' | Decide<Context, Level | 'warn' | 'none' | undefined> | undefined;
  /** A function chooses every id, text names the header, and `false` does without. */
  requestId?:
    boolean | string | RequestIdOptions<Context> | ((context: Context) => unknown) | undefined;
  /** Finds the user's id, or an object with `id` or `sub`. It is asked again for each line. */
  user?: boolean | ((context: Context) => unknown) | undefined;
  /** Fields for every line of the request. */
  metadata?: object | ((context: Context) => object | undefined) | undefined;
  /** `false` for none, the only keys to show, or a function that supplies them. */
  params?: boolean | readonly string[] | ((context: Context) => unknown) | undefined;
  /** The request headers to show under `headers`. */
  headers?: readonly string[] | undefined;
  /** Fields to leave out. */
  omit?: readonly string[] | undefined;
  /** New names for fields. */
  rename?: Readonly<Record<string, string>> | undefined;
  /** The share of ordinary requests to keep, from 0 to 1: for all, by route, or by function. */
  sample?:
    number | Readonly<Record<string, number>> | Decide<Context, number | undefined> | undefined;
  /** Milliseconds from which a request is marked `slow`, always kept, and gets its debug lines. */
  slow?: number | undefined;
  /** Holds lines below the level, and writes them if the request fails or is slow. */
  debugOnError?: boolean | { bytes?: read.Size; totalBytes?: read.Size } | undefined;
}

/** The fields of a request line, apart from the metadata. */
export const REQUEST_FIELDS: ReadonlySet<string> = new Set([
  'method',
  'path',
  'route',
  'status',
  'aborted',
  'duration_ms',
  'headers_ms',
  'slow',
  'sample_rate',
  'debug_dropped',
  'params',
  'ip',
  'user_agent',
  'bytes',
  'headers',
  'error',
]);

const IDENTITY_FIELDS = ['request_id', 'user_id', 'trace_id', 'span_id'];
const LINE_FIELDS = ['time', 'level', 'msg'];

type Callback = (context: unknown, outcome?: Outcome) => unknown;

function orCallback<T>(reader: read.Reader<T>): read.Reader<T | Callback> {
  return (value, path) => (typeof value === 'function' ? (value as Callback) : reader(value, path));
}

const headerName: read.Reader<string> = (value, path) =>
  typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)
    ? value
    : read.refuse(path, 'the name of a header', value);

const rate: read.Reader<number> = (value, path) =>
  typeof value === 'number' && value >= 0 && value <= 1
    ? value
    : read.refuse(path, 'a number from 0 to 1', value);

const place: read.Reader<string | RegExp> = (value, path) =>
  types.isRegExp(value) || (typeof value === 'string' && /^[/*]/.test(value))
    ? value
    : read.refuse(path, "a path that starts with '/', or a regular expression", value);

const fieldName: read.Reader<string> = (value, path) =>
  LINE_FIELDS.includes(value as string) || value === '__proto__'
    ? read.refuse(path, "none of time, level and msg, which only a format's mappings change", value)
    : read.string(value, path);

const renames: read.Reader<Map<string, string>> = (value, path) => {
  const names = new Map(Object.entries(read.recordOf(fieldName)(value, path)));
  const taken = new Set([...REQUEST_FIELDS, ...IDENTITY_FIELDS].filter((name) => !names.has(name)));
  for (const [from, to] of names) {
    fieldName(from, `a key of ${path}`);
    if (taken.has(to)) read.refuse(`${path}.${from}`, 'a name that no other field has', to);
    taken.add(to);
  }
  return names;
};

const idOptions = read.options({
  header: headerName,
  trust: read.boolean,
  echo: read.boolean,
  generate: read.callback<Callback>(),
});

const holdLimits = read.options({ bytes: read.size(1), totalBytes: read.size(1) });

export const REQUEST_OPTIONS = {
  skip: orCallback((value, path) =>
    Array.isArray(value) ? read.listOf(place)(value, path) : [place(value, path)],
  ),
  level: orCallback<Threshold>(read.level),
  requestId: (value, path): ReturnType<typeof idOptions> | false => {
    if (typeof value === 'function') return { trust: false, generate: value as Callback };
    if (typeof value === 'string') return { header: headerName(value, path) };
    return typeof value === 'boolean' ? value && {} : idOptions(value, path);
  },
  user: orCallback(read.boolean),
  metadata: orCallback(read.record),
  params: orCallback((value, path) =>
    typeof value === 'boolean' ? value : read.listOf(read.string)(value, path),
  ),
  headers: read.listOf((value, path) => headerName(value, path).toLowerCase()),
  omit: read.listOf((value, path) =>
    /^(?:params|headers|error)\./.test(fieldName(value, path))
      ? read.refuse(path, 'a whole field; scrub.paths hides a part of one', value)
      : (value as string),
  ),
  rename: renames,
  sample: orCallback((value, path) =>
    read.isRecord(value)
      ? new Map(Object.entries(read.recordOf(rate)(value, path)))
      : rate(value, path),
  ),
  slow: (value, path): number =>
    typeof value === 'number' && value >= 0 ? value : read.refuse(path, 'milliseconds', value),
  debugOnError: (value, path): HoldLimits | false =>
    value !== false && {
      bytes: 256_000,
      totalBytes: 16_000_000,
      ...(value !== true && holdLimits(value, path)),
    },
} satisfies Record<keyof RequestOptions<unknown>, read.Reader<unknown>>;

export const readRequestOptions = read.options(REQUEST_OPTIONS);

export type CheckedOptions = ReturnType<typeof readRequestOptions>;

/** Applies `omit` and `rename`. */
export function shapeFields<T>(
  fields: Record<string, T>,
  options: CheckedOptions,
): Record<string, T> {
  const { omit, rename } = options;
  if (!omit && !rename) return fields;
  const shaped: Record<string, T> = {};
  for (const [key, value] of Object.entries(fields)) {
    if (!omit?.includes(key)) shaped[rename?.get(key) ?? key] = value;
  }
  return shaped;
}
