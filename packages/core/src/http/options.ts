import { types } from 'node:util';
import type { Level } from '../model/level.js';
import * as read from '../model/options.js';
import { reportOnce } from '../runtime/faults.js';
import {
  type Callback,
  INPUT_OPTIONS,
  UNIT_FIELDS,
  orCallback,
  unitOptions,
} from '../unit/options.js';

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
  /** A 5xx, an abort, a response that an error cut short, or `log.fail` under a status of success. */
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
  /** Patterns such as `/items/:id`, for requests whose framework knows no route or only a catch-all. */
  routes?: readonly string[] | undefined;
  /** The level in place of `info`, or a function that may choose any request's level. */
  level?: Level | 'warn' | Decide<Context, Level | 'warn' | 'none' | undefined> | undefined;
  /** A function chooses every id, text names the header, and `false` does without. */
  requestId?:
    boolean | string | RequestIdOptions<Context> | ((context: Context) => unknown) | undefined;
  /** Finds the user's id, or an object with `id` or `sub`: a path such as `session.userId`, or a function. It is asked for each line. */
  user?: boolean | string | ((context: Context) => unknown) | undefined;
  /** Fields for every line of the request. */
  metadata?: object | ((context: Context) => object | undefined) | undefined;
  /** Fields for the request's own line, asked at its end. */
  fields?: Decide<Context, object | undefined> | undefined;
  /** Makes `req.log`, and Koa's `ctx.log`, the request's logger. */
  requestLog?: boolean | undefined;
  /**
   * `false` for none, the only keys to show, or a function that supplies them. `'keys'` lists the names
   * alone, and `'failed'` does so unless the request failed, is slow or has a status of 400 or more.
   */
  params?:
    boolean | 'keys' | 'failed' | readonly string[] | ((context: Context) => unknown) | undefined;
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
  ...UNIT_FIELDS,
  'method',
  'path',
  'route',
  'status',
  'headers_ms',
  'params',
  'ip',
  'user_agent',
  'bytes',
  'headers',
]);

const headerName: read.Reader<string> = (value, path) =>
  typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)
    ? value
    : read.refuse(path, 'the name of a header', value);

const place: read.Reader<string | RegExp> = (value, path) =>
  types.isRegExp(value) || (typeof value === 'string' && /^[/*]/.test(value))
    ? value
    : read.refuse(path, "a path that starts with '/', or a regular expression", value);

const pattern: read.Reader<string> = (value, path) =>
  typeof value === 'string' && value.startsWith('/')
    ? value
    : read.refuse(path, "a pattern that starts with '/', such as '/items/:id'", value);

const idOptions = read.options({
  header: headerName,
  trust: read.boolean,
  echo: read.boolean,
  generate: read.callback<Callback>(),
});

export const REQUEST_OPTIONS = {
  skip: orCallback((value, path) =>
    Array.isArray(value) ? read.listOf(place)(value, path) : [place(value, path)],
  ),
  routes: read.listOf(pattern),
  requestId: (value, path): ReturnType<typeof idOptions> | false => {
    if (typeof value === 'function') return { trust: false, generate: value as Callback };
    if (typeof value === 'string') return { header: headerName(value, path) };
    return typeof value === 'boolean' ? value && {} : idOptions(value, path);
  },
  headers: read.listOf((value, path) => headerName(value, path).toLowerCase()),
  fields: read.callback<Callback>(),
  requestLog: read.boolean,
  ...INPUT_OPTIONS,
  metadata(value, path) {
    if (typeof value === 'function' && value.length > 1) {
      reportOnce(
        'the metadata option gets only the request, as it arrives; for the end, use fields',
      );
    }
    return INPUT_OPTIONS.metadata(value, path);
  },
  ...unitOptions(REQUEST_FIELDS),
} satisfies Record<keyof RequestOptions<unknown>, read.Reader<unknown>>;

export const readRequestOptions = read.options(REQUEST_OPTIONS);

export type CheckedOptions = ReturnType<typeof readRequestOptions>;
