// What `configure` takes, how it is checked, and how one set of settings merges into another.
import { types } from 'node:util';
import { HANDLER_OPTIONS } from '../handlers/queued.js';
import type { Filter, Handler, HandlerOptions, Translator } from '../model/contracts.js';
import type { RawFields } from '../model/event.js';
import type { Threshold } from '../model/level.js';
import * as read from '../model/options.js';
import type { Limits, ScrubFunction, ScrubOptions } from '../values/rules.js';

export type Automatic = 'pid' | 'host' | 'thread' | 'app' | 'caller';

export interface Settings {
  level?: Threshold | undefined;
  /** Levels for modules and everything under them. `null` removes one. */
  modules?: Readonly<Record<string, Threshold | null | undefined>> | undefined;
  /** Fields for every line. `null` removes one. */
  metadata?: RawFields | undefined;
  /** A handler adds or replaces, options change the one of that name, and `null` removes it. */
  handlers?:
    | Readonly<Record<string, Handler | Handler['log'] | HandlerOptions | null | undefined>>
    | undefined;
  /** Replaces the filters that every event passes. */
  filters?: readonly Filter[] | undefined;
  /** Replaces the translators. */
  translators?: readonly Translator[] | undefined;
  /** Adds to the scrubbing so far. `null` goes back to the defaults. */
  scrub?: ScrubOptions | null | undefined;
  limits?: { [Name in keyof Limits]?: read.Size | undefined } | undefined;
  /** Metadata that the logger finds by itself. */
  automatic?: readonly Automatic[] | undefined;
  microseconds?: boolean | undefined;
  /** Sends `console.*` through the pipeline. */
  console?: boolean | undefined;
  /** Adds outgoing `fetch` and `node:http` calls to `http_count` and `http_ms`. */
  outgoing?: boolean | undefined;
  /** Logs uncaught errors and unhandled rejections. On by default. */
  crashes?: boolean | undefined;
  /** Logs process warnings. On by default. */
  warnings?: boolean | undefined;
  /** Milliseconds that a flush waits for a reader. The default is 5,000. */
  flushTimeout?: number | undefined;
  /** Takes events from child processes that are started afterwards and use `forward()`. */
  receive?: boolean | undefined;
}

/** A handler with its options, or options alone for a handler from elsewhere. */
export interface HandlerEntry {
  readonly handler: Handler | undefined;
  readonly options: HandlerOptions;
}

const handlerOptions = read.options(HANDLER_OPTIONS);

const handlerEntry: read.Reader<HandlerEntry> = (value, path) => {
  // `stdout` without its call would be taken for a custom handler, and swallow every line.
  if (typeof value === 'function' && /^(?:stdout|stderr|file|stream|forward)$/.test(value.name)) {
    throw new TypeError(
      `canonlog: ${path} is the function ${value.name}; call it to get a handler`,
    );
  }
  const given = typeof value === 'function' ? { log: value } : value;
  if (!read.isRecord(given)) read.refuse(path, 'a handler, options for one, or null', value);
  if (!('log' in given)) return { handler: undefined, options: handlerOptions(given, path) };

  for (const method of ['log', 'flush', 'close']) {
    if (method === 'log' || given[method] !== undefined) {
      read.callback()(given[method], `${path}.${method}`);
    }
  }
  const { level, filters, otherwise, format } = given;
  const options = handlerOptions({ level, filters, otherwise, format }, path);
  return { handler: given as unknown as Handler, options };
};

const pattern: read.Reader<RegExp> = (value, path) =>
  types.isRegExp(value) ? value : read.refuse(path, 'a regular expression', value);

const secretKey: read.Reader<string | RegExp> = (value, path) =>
  types.isRegExp(value) || (typeof value === 'string' && /[\p{L}\p{N}]/u.test(value))
    ? value
    : read.refuse(path, 'a name with letters or digits, or a regular expression', value);

/** A wildcard, as `DEBUG` has them, would match no module and say nothing. */
export const moduleName: read.Reader<string> = (value, path) => {
  const name = read.string(value, path);
  const expected = 'written without *, since a name covers everything under it';
  return name.includes('*') ? read.refuse(path, expected, name) : name;
};

const moduleLevels: read.Reader<Record<string, Threshold | null>> = (value, path) => {
  const levels = read.recordOf(read.nullable(read.threshold))(value, path);
  for (const name of Object.keys(levels)) moduleName(name, `${path}.${name}`);
  return levels;
};

export const readSettings = read.options({
  level: read.threshold,
  modules: moduleLevels,
  metadata: (value, path): RawFields => ({ ...read.record(value, path) }),
  handlers: read.recordOf(read.nullable(handlerEntry)),
  filters: read.listOf(read.callback<Filter>()),
  translators: read.listOf(read.callback<Translator>()),
  scrub: read.nullable(
    read.options({
      keys: read.listOf(secretKey),
      patterns: read.listOf(pattern),
      paths: read.listOf(read.string),
      functions: read.listOf(read.callback<ScrubFunction>()),
      except: read.listOf(read.string),
      driverValues: read.boolean,
    }),
  ),
  limits: read.options({
    message: read.size(1),
    string: read.size(1),
    line: read.size(512),
    params: read.size(64),
    depth: read.integer(1, 100),
    width: read.integer(1),
  }),
  automatic: read.listOf(read.oneOf<Automatic>('pid', 'host', 'thread', 'app', 'caller')),
  microseconds: read.boolean,
  console: read.boolean,
  outgoing: read.boolean,
  crashes: read.boolean,
  warnings: read.boolean,
  flushTimeout: read.milliseconds,
  receive: read.boolean,
});

export type CheckedSettings = ReturnType<typeof readSettings>;

export function mergeSettings(base: CheckedSettings, over: CheckedSettings): CheckedSettings {
  return {
    ...base,
    ...over,
    modules: { ...base.modules, ...over.modules },
    ...(over.metadata && { metadata: { ...base.metadata, ...over.metadata } }),
    limits: { ...base.limits, ...over.limits },
    handlers: mergeHandlers(base.handlers, over.handlers),
    scrub: over.scrub === null ? {} : mergeScrub(base.scrub ?? {}, over.scrub ?? {}),
  };
}

type Entries = Record<string, HandlerEntry | null>;

function mergeHandlers(base: Entries = {}, over: Entries = {}): Entries {
  const merged = new Map(Object.entries(base));
  for (const [name, entry] of Object.entries(over)) {
    const old = merged.get(name);
    if (entry?.handler) merged.set(name, entry);
    else if (!entry) merged.delete(name);
    else
      merged.set(name, { handler: old?.handler, options: { ...old?.options, ...entry.options } });
  }
  return Object.fromEntries(merged);
}

type Scrub = NonNullable<CheckedSettings['scrub']>;

/** Lists add up, so that one part of a program cannot uncover what another has hidden. */
function mergeScrub(base: Scrub, over: Scrub): Scrub {
  const both = <T>(a: T[] = [], b: T[] = []): T[] => [...new Set([...a, ...b])];
  return {
    ...base,
    ...over,
    keys: both(base.keys, over.keys),
    patterns: both(base.patterns, over.patterns),
    paths: both(base.paths, over.paths),
    functions: both(base.functions, over.functions),
    except: both(base.except, over.except),
  };
}
