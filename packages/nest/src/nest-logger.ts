import { type Level, type Logger, log } from '@canonlog/core';
import { currentScope } from '@canonlog/core/internal';
import { ConsoleLogger, type LoggerService, type LogLevel } from '@nestjs/common';
import { isCarried } from './carried-errors.js';
import { isError, isPlain, readProperty } from './values.js';

/** Nest's levels, least severe first, and ours for each. */
const LEVELS: Readonly<Record<LogLevel, Level>> = {
  verbose: 'debug',
  debug: 'debug',
  log: 'info',
  warn: 'warning',
  error: 'error',
  fatal: 'critical',
};
const ORDER = Object.keys(LEVELS) as LogLevel[];

const FILTER_CONTEXT = /^(?:(?:Ws|Rpc)?ExceptionsHandler|StreamableFile)$/;
const START_UP_CONTEXT =
  /^(?:Nest(?:Factory|Application|Microservice)|InstanceLoader|RoutesResolver|RouterExplorer|LegacyRouteConverter|WebSocketsController|GraphQLModule)$/;

/** Contexts are class names as a rule, but nothing stops a caller from making one per request. */
const MOST_CONTEXTS = 1000;

/** Sends Nest's own output, and that of every `new Logger()`, through the pipeline. */
export class NestLogger implements LoggerService {
  private wanted: ReadonlySet<LogLevel> = defaultLevels();
  private readonly loggers = new Map<string, Logger>();

  verbose(message: unknown, ...rest: unknown[]): void {
    this.write('verbose', message, rest);
  }

  debug(message: unknown, ...rest: unknown[]): void {
    this.write('debug', message, rest);
  }

  log(message: unknown, ...rest: unknown[]): void {
    this.write('log', message, rest);
  }

  warn(message: unknown, ...rest: unknown[]): void {
    this.write('warn', message, rest);
  }

  error(message: unknown, ...rest: unknown[]): void {
    this.write('error', message, rest);
  }

  fatal(message: unknown, ...rest: unknown[]): void {
    this.write('fatal', message, rest);
  }

  /** As in Nest: the listed levels, and all above the most severe of them. */
  setLogLevels(levels: LogLevel[]): void {
    const highest = ORDER.findLastIndex((level) => levels.includes(level));
    this.wanted = new Set(highest < 0 ? [] : [...levels, ...ORDER.slice(highest)]);
  }

  private write(nestLevel: LogLevel, message: unknown, rest: unknown[]): void {
    if (!this.wanted.has(nestLevel)) return;
    const context = contextOf(rest);
    if (nestLevel !== 'error' && nestLevel !== 'fatal' && isQuiet(this, context)) return;
    if (context && FILTER_CONTEXT.test(context) && isCarried(message, rest[0])) return;

    const level = LEVELS[nestLevel];
    const logger = context ? this.loggerFor(context) : log;
    if (!logger.enabled(level)) return;
    const extras = context === undefined ? rest : rest.slice(0, -1);
    logger.at(level, () => contentOf(message, extras));
  }

  private loggerFor(context: string): Logger {
    let logger = this.loggers.get(context);
    if (!logger) {
      if (this.loggers.size >= MOST_CONTEXTS) this.loggers.clear();
      this.loggers.set(context, (logger = log.module(context)));
    }
    return logger;
  }
}

/** Nest reads `NEST_LOG_LEVEL` for its own logger, so ask that one. */
function defaultLevels(): Set<LogLevel> {
  const nests = new ConsoleLogger();
  return new Set(ORDER.filter((level) => nests.isLevelEnabled(level)));
}

function contextOf(rest: unknown[]): string | undefined {
  const last = rest.at(-1);
  return typeof last === 'string' && !last.includes('\n') ? last : undefined;
}

const testLoggers = new WeakSet<NestLogger>();

/** As Nest's logger for a testing module, it shows errors alone, except to `capture`. */
export function testLogger(): NestLogger {
  const logger = new NestLogger();
  testLoggers.add(logger);
  return logger;
}

function isQuiet(logger: NestLogger, context = ''): boolean {
  if (!testLoggers.has(logger)) return false;
  return !currentScope()?.capture?.open || START_UP_CONTEXT.test(context);
}

/** Nest takes any number of values, of which text is never a format string. */
function contentOf(message: unknown, extras: unknown[]): [text: string, fields: object] | object {
  const fields = Object.create(null) as Record<string, unknown>;
  const others: unknown[] = [];
  const first = resolve(message);
  let text = typeof first === 'string' ? first : undefined;

  for (const value of text === undefined ? [first, ...extras] : extras) {
    if (isError(fields.error) && value === readProperty(fields.error, 'stack')) continue;
    if (isPlain(value)) copyFields(value, fields);
    else if (!('error' in fields) && (isError(value) || isStack(value))) {
      fields.error = isError(value) ? value : errorOf(value as string);
    } else if (text === undefined && typeof value === 'string') text = value;
    else if (value !== undefined) others.push(value);
  }
  if (others.length > 0) fields['args' in fields ? '_args' : 'args'] = others;
  if (isError(first)) text ??= first.message;
  return text === undefined ? fields : [text, fields];
}

function copyFields(source: object, fields: Record<string, unknown>): void {
  for (const key of Object.keys(source)) fields[key] = readProperty(source, key);
}

/** Nest calls a function for its message, and names a class. */
function resolve(message: unknown): unknown {
  if (typeof message !== 'function') return message;
  return /^class\b/.test(String(message)) ? message.name : (message as () => unknown)();
}

function isStack(value: unknown): boolean {
  return typeof value === 'string' && value.includes('\n    at ');
}

/** `logger.error(text, error.stack)` is the usual call, and gets the usual shape of `error`. */
function errorOf(stack: string): object {
  const head = stack.slice(0, stack.indexOf('\n    at '));
  const type = /^\w+(?=: |$)/.exec(head)?.[0];
  return { type: type ?? 'Error', message: type ? head.slice(type.length + 2) : head, stack };
}
