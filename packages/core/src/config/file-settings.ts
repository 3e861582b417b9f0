// What the configuration file may say.
import { namedFormat } from '../formats/named.js';
import { text } from '../formats/text.js';
import { FILE_OPTIONS, file } from '../files/handler.js';
import { HANDLER_OPTIONS } from '../handlers/queued.js';
import { stderr, stdout } from '../handlers/stdio.js';
import type { Format, Handler } from '../model/contracts.js';
import * as read from '../model/options.js';
import { QUEUE_OPTIONS } from '../output/policy.js';
import { attempt } from '../runtime/faults.js';
import {
  SLASHED,
  checkedLater,
  pattern,
  readRequests,
  unquoteMembers,
  unquoted,
  withoutEscapes,
} from './file-values.js';
import { readDebugWish } from './debug-for.js';
import { readFileFilters } from './file-filters.js';
import { type CheckedSettings, type HandlerEntry, readSettings } from './settings.js';

/** The handlers that a file made, by their name and everything that went into opening them. */
export type MadeHandlers = ReadonlyMap<string, Handler>;

/** The path that option readers are given for the whole file. */
const ROOT = 'the file';

/** A format's name, or the options of `text()`. */
const format: read.Reader<Format> = (value, path) => {
  if (!read.isRecord(value)) return namedFormat(value, path);
  const { type = 'text', ...options } = unquoteMembers(value, 'template', 'timeZone');
  read.oneOf('text')(type, `${path}.type`);
  try {
    return text(options);
  } catch (error) {
    throw new Error((error as Error).message.replace('text()', () => path));
  }
};

const ROUTE = {
  level: read.threshold,
  format,
  filters: readFileFilters,
  otherwise: HANDLER_OPTIONS.otherwise,
};
const handlerType = read.oneOf('stdout', 'stderr', 'file');
const STDIO_HANDLER = { type: handlerType, ...ROUTE, ...QUEUE_OPTIONS };
const FILE_HANDLER = {
  ...STDIO_HANDLER,
  ...FILE_OPTIONS,
  path: (value: unknown, path: string): string =>
    withoutEscapes(value, path, /[\b\t\n\f\r]/).trim(),
  // JSON has no octal numbers, and 400 would be read as 0o620.
  mode: (value: unknown, path: string): number =>
    typeof value === 'string'
      ? FILE_OPTIONS.mode(value, path)
      : read.refuse(path, 'text, such as "640"', value),
};

const secretKey: read.Reader<string | RegExp> = (value, path) =>
  SLASHED.test(read.string(value, path)) ? pattern(value, path) : read.string(value, path);

/** The file names the variable that holds the key, so that the key is not stored with the code. */
const personal: read.Reader<unknown> = (value, path) => {
  if (!read.isRecord(value)) return unquoted(value);
  const { hashKeyEnv } = read.options({ hashKeyEnv: read.string })(value, path);
  const hashKey = process.env[read.string(hashKeyEnv, `${path}.hashKeyEnv`)]?.trim();
  if (!hashKey) throw new Error(`${path}.hashKeyEnv names an environment variable that is not set`);
  return { hashKey };
};

const readOutline = read.options({
  $schema: read.string,
  level: checkedLater,
  modules: checkedLater,
  metadata: checkedLater,
  limits: (value, path) => unquoteMembers(read.record(value, path)),
  scrub: read.options({
    keys: read.listOf(secretKey),
    patterns: read.listOf(pattern),
    paths: checkedLater,
    except: checkedLater,
    driverValues: unquoted,
    personal,
  }),
  filters: readFileFilters,
  otherwise: checkedLater,
  handlers: read.recordOf(read.nullable(read.record)),
  requests: readRequests,
  console: unquoted,
  loggers: read.listOf(read.oneOf('pino', 'winston')),
  debugFor: read.listOf(readDebugWish),
});

/** Checks a parsed file. A handler that is as it was in `before` is used again, and so stays open. */
export function readFileSettings(
  json: unknown,
  before: MadeHandlers,
): { settings: CheckedSettings; made: MadeHandlers } {
  const made = new Map<string, Handler>();

  function handlerEntry(name: string, given: Record<string, unknown>): HandlerEntry {
    const path = `handlers.${name}`;
    if (!('type' in given)) return { handler: undefined, options: changes(given, path) };
    const shape = handlerType(given.type, `${path}.type`) === 'file' ? FILE_HANDLER : STDIO_HANDLER;
    const { level, format, filters, otherwise, ...output } = read.options(shape)(
      unquoteMembers(given, 'path', 'mode'),
      path,
    );
    const key = JSON.stringify([name, output], Object.keys(shape));
    const handler = before.get(key) ?? makeHandler(output, path);
    made.set(key, handler);
    return { handler, options: routeOptions({ level, format, filters, otherwise }) };
  }

  try {
    const {
      $schema: _,
      handlers = {},
      filters,
      requests,
      loggers,
      debugFor,
      ...rest
    } = readOutline(json, ROOT);
    const entries = Object.entries(handlers).map(
      ([name, given]) => [name, given && handlerEntry(name, given)] as const,
    );
    const settings = {
      ...readSettings(rest, ROOT),
      ...(filters && { namedFilters: filters }),
      ...(requests && { requests }),
      ...(loggers && { loggers }),
      ...(debugFor?.length && { debugFor }),
      handlers: Object.fromEntries(entries),
    };
    return { settings, made };
  } catch (error) {
    // The key says where to look. The value stays out, as it may be a secret in the wrong place.
    const message = (error as Error).message.replace(/, not (?!equal, ).*/s, '');
    throw new Error(message.replace('canonlog: ', '').replace(`${ROOT}.`, ''));
  }
}

/** Only what a parsed file hides, whatever is wrong with the rest of it. */
export function readHiding(json: unknown): CheckedSettings {
  const given = read.record(json, ROOT);
  const { keys, patterns, paths, personal } = Object(given.scrub) as Record<string, unknown>;
  const scrub = { keys, patterns, paths, personal: Boolean(unquoted(personal)) || undefined };
  const requests = Object.entries(Object(given.requests) as object).filter(([name]) =>
    ['params', 'omit', 'routes'].includes(name),
  );
  const alone = (part: object): CheckedSettings | undefined =>
    attempt(undefined, () => readFileSettings(part, new Map()).settings);
  return { ...alone({ scrub }), ...alone({ requests: Object.fromEntries(requests) }) };
}

function changes(given: Record<string, unknown>, path: string): HandlerEntry['options'] {
  const needsType = (key: string): boolean => !(key in ROUTE) && Object.hasOwn(FILE_HANDLER, key);
  const option = Object.keys(given).find(needsType);
  if (option) throw new Error(`${path}.${option} needs a "type": stdout, stderr or file`);
  return routeOptions(read.options({ type: handlerType, ...ROUTE })(given, path));
}

type RouteOptions = { [Key in keyof typeof ROUTE]?: ReturnType<(typeof ROUTE)[Key]> | undefined };

function routeOptions({ filters, ...rest }: RouteOptions): HandlerEntry['options'] {
  const given = Object.entries(rest).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(given), namedFilters: filters };
}

function makeHandler(output: Record<string, unknown>, path: string): Handler {
  const { type, path: target, ...options } = output;
  try {
    if (type === 'file') return file(read.string(target, `${path}.path`), options);
    return type === 'stdout' ? stdout(options) : stderr(options);
  } catch (error) {
    throw new Error((error as Error).message.replace(/^canonlog: \w+\(\)/, () => path));
  }
}
