// What `configure` takes, how it is checked, and how one set of settings merges into another.
import { types } from 'node:util';
import { HANDLER_OPTIONS } from '../handlers/queued.js';
import type { Filter, Handler, HandlerOptions } from '../model/contracts.js';
import type { RawFields } from '../model/event.js';
import type { Threshold } from '../model/level.js';
import * as read from '../model/options.js';
import type { Limits, ScrubFunction, ScrubOptions } from '../secrets/rules.js';
import { type Chain, type Named, mergeNamed, readChain, splitChain } from './chains.js';
import type { DebugWish } from './debug-for.js';

export type Automatic = 'pid' | 'host' | 'thread' | 'app' | 'caller';

export interface Settings {
  level?: Threshold | undefined;
  /** Levels for modules and everything under them. `null` removes one, or all. */
  modules?: Readonly<Record<string, Threshold | null | undefined>> | null | undefined;
  /** Fields for every line. `null` removes one. */
  metadata?: RawFields | undefined;
  /** A handler adds or replaces, options change the one of that name, and `null` removes it. */
  handlers?:
    | Readonly<Record<string, Handler | Handler['log'] | HandlerChanges | null | undefined>>
    | undefined;
  /** The filters that every event passes: a list, which replaces the last one, or some by name. */
  filters?: Chain | undefined;
  /** The verdict when none of `filters` has an opinion. The default is `'log'`. */
  otherwise?: 'log' | 'stop' | undefined;
  /** Given as `filters` are. */
  translators?: Chain | undefined;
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

type HandlerChanges = Omit<HandlerOptions, 'filters'> & { filters?: Chain | undefined };

/** A handler with its options, or options alone for a handler from elsewhere. */
export interface HandlerEntry {
  readonly handler: Handler | undefined;
  readonly options: HandlerOptions & { namedFilters?: Named | null | undefined };
}

const handlerOptions: read.Reader<HandlerEntry['options']> = (value, path) => {
  const { filters, ...rest } = read.options({ ...HANDLER_OPTIONS, filters: readChain })(
    value,
    path,
  );
  return { ...rest, ...splitChain(filters, 'filters', 'namedFilters') };
};

const handlerEntry: read.Reader<HandlerEntry> = (value, path) => {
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
  types.isRegExp(value) ||
  (typeof value === 'string' && new RegExp('[\\p{L}\\p{N}]', 'u').test(value))
    ? value
    : read.refuse(path, 'a name with letters or digits, or a regular expression', value);

/** An unset variable leaves `hashKey` undefined, and a hash without a key can be undone by guessing. */
const personal: read.Reader<boolean | { hashKey: string }> = (value, path) => {
  if (typeof value === 'boolean') return value;
  // The value is not quoted, as it may be the key.
  if (!read.isRecord(value))
    throw new TypeError(`canonlog: ${path} must be true, false or an object`);
  const { hashKey } = read.options({ hashKey: read.string })(value, path);
  return { hashKey: read.string(hashKey, `${path}.hashKey`) };
};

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

const messageLimit: read.Reader<number> = (value, path) =>
  value === Infinity || (typeof value === 'string' && /^\s*infinity\s*$/i.test(value))
    ? Infinity
    : read.size(1)(value, path);

const readGiven = read.options({
  level: read.threshold,
  modules: read.nullable(moduleLevels),
  metadata: (value, path): RawFields => ({ ...read.record(value, path) }),
  handlers: read.recordOf(read.nullable(handlerEntry)),
  filters: readChain,
  otherwise: HANDLER_OPTIONS.otherwise,
  translators: readChain,
  scrub: read.nullable(
    read.options({
      keys: read.listOf(secretKey),
      patterns: read.listOf(pattern),
      paths: read.listOf(read.string),
      functions: read.listOf(read.callback<ScrubFunction>()),
      except: read.listOf(read.string),
      driverValues: read.boolean,
      personal,
    }),
  ),
  limits: read.options({
    message: messageLimit,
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

export type CheckedSettings = Omit<ReturnType<typeof readGiven>, 'filters' | 'translators'> & {
  filters?: Filter[];
  namedFilters?: Named | null;
  translators?: Filter[];
  namedTranslators?: Named | null;
  /** Request options from the file, whose values are not yet checked. */
  requests?: Readonly<Record<string, unknown>>;
  /** These two are also from the file alone. */
  loggers?: readonly ('pino' | 'winston')[];
  debugFor?: readonly DebugWish[];
};

export function readSettings(value: unknown, path: string): CheckedSettings {
  const { filters, translators, ...rest } = readGiven(value, path);
  return {
    ...rest,
    ...splitChain(filters, 'filters', 'namedFilters'),
    ...splitChain(translators, 'translators', 'namedTranslators'),
  };
}

export function mergeSettings(base: CheckedSettings, over: CheckedSettings): CheckedSettings {
  return {
    ...base,
    ...over,
    modules: over.modules === null ? {} : { ...base.modules, ...over.modules },
    namedFilters: mergeNamed(base.namedFilters, over.namedFilters),
    namedTranslators: mergeNamed(base.namedTranslators, over.namedTranslators),
    ...(over.metadata && { metadata: { ...base.metadata, ...over.metadata } }),
    limits: { ...base.limits, ...over.limits },
    handlers: mergeHandlers(base.handlers, over.handlers),
    scrub: over.scrub === null ? {} : mergeScrub(base.scrub ?? {}, over.scrub ?? {}),
  };
}

/** Merges the file's settings over the rest. */
export function overlayFile(base: CheckedSettings, over: CheckedSettings): CheckedSettings {
  const handlers = Object.entries(over.handlers ?? {}).map(([name, entry]) => {
    const under = base.handlers?.[name];
    if (!entry?.handler || !under) return [name, entry] as const;
    // The program's filters stay, as they may be what keeps something out of the log.
    const { filters, namedFilters, otherwise } = under.options;
    const kept = under.handler ? { filters, namedFilters, otherwise } : under.options;
    return [name, { ...entry, options: mergeOptions(kept, entry) }] as const;
  });
  return mergeSettings(base, { ...over, handlers: Object.fromEntries(handlers) });
}

type Entries = Record<string, HandlerEntry | null>;

function mergeHandlers(base: Entries = {}, over: Entries = {}): Entries {
  const merged = new Map(Object.entries(base));
  for (const [name, entry] of Object.entries(over)) {
    const old = merged.get(name);
    if (entry?.handler) merged.set(name, entry);
    else if (!entry) merged.delete(name);
    else merged.set(name, { handler: old?.handler, options: mergeOptions(old?.options, entry) });
  }
  return Object.fromEntries(merged);
}

function mergeOptions(
  base: HandlerEntry['options'] = {},
  { options }: HandlerEntry,
): HandlerEntry['options'] {
  return { ...base, ...options, namedFilters: mergeNamed(base.namedFilters, options.namedFilters) };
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
    personal: over.personal || base.personal || false,
  };
}
