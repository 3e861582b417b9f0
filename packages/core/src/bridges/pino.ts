import { hostname } from 'node:os';
import { log } from '../logger/logger.js';
import type { Level } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { attempt } from '../runtime/faults.js';
import {
  ADAPTER,
  type AdapterOptions,
  foreignLevel,
  isNow,
  readAdapterOptions,
} from './foreign.js';

/** Pino's levels are 10 to 60, and custom ones lie between. */
const BY_TENS: readonly Level[] = [
  'debug',
  'debug',
  'debug',
  'info',
  'warning',
  'error',
  'critical',
];

/** Pino sets these before each write to a destination that asks for them. */
interface Destination {
  [ADAPTER]: true;
  [WANTS_METADATA]: true;
  lastLevel?: number;
  lastMsg?: unknown;
  lastLogger?: { bindings(): Record<string, unknown> };
  write(line: string): void;
}

const WANTS_METADATA: unique symbol = Symbol.for('pino.metadata');

/** A destination for pino, in place of its own output: `pino({}, pinoDestination())`. */
export function pinoDestination(options?: AdapterOptions): { write(line: string): void } {
  const { module } = readAdapterOptions(options, 'pinoDestination()');
  const host = hostname();
  const destination: Destination = {
    [ADAPTER]: true,
    [WANTS_METADATA]: true,
    write(line) {
      const parsed = parse(line);
      const messageKey = messageKeyOf(parsed, destination);
      const { level: levelField, [messageKey]: msg, err, ...fields } = parsed;
      // Pino's defaults. It writes during the call, so the time is now; `automatic` has the rest.
      // With another value, the field is the caller's.
      if (isNow(fields.time)) delete fields.time;
      if (fields.pid === process.pid) delete fields.pid;
      if (fields.hostname === host) delete fields.hostname;
      const level = leadingLevel(line) ?? destination.lastLevel ?? levelField;
      if (levelField !== level) fields.level = levelField;
      if (err !== undefined) fields[fields.error === undefined ? 'error' : 'err'] = err;
      const name = module ?? boundModule(destination) ?? 'pino';
      if (fields.name === name) delete fields.name;
      if (fields.module === name) delete fields.module;

      const logger = log.module(name);
      const ours =
        typeof level === 'number'
          ? (BY_TENS[Math.floor(level / 10)] ?? 'critical')
          : foreignLevel(level);
      if (msg === undefined) logger.at(ours, fields);
      else logger.at(ours, typeof msg === 'string' ? msg : JSON.stringify(msg), fields);
    },
  };
  return destination;
}

/** Pino's option `messageKey` can give the message another name. */
function messageKeyOf(line: Record<string, unknown>, { lastMsg }: Destination): string {
  if ('msg' in line || typeof lastMsg !== 'string') return 'msg';
  return Object.keys(line).findLast((key) => line[key] === lastMsg) ?? 'msg';
}

/** The line cannot tell the logger's name from a field called `name`, such as a customer's. */
function boundModule({ lastLogger }: Destination): string | undefined {
  const { module, name } = attempt(undefined, () => lastLogger?.bindings()) ?? {};
  return [module, name].find((one): one is string => typeof one === 'string' && one !== '');
}

/** Pino writes its own level first, and a caller's field of that name after it. */
function leadingLevel(line: string): number | string | undefined {
  const [, number, label] = /^\{"level":(?:(\d+)|"(\w+)")[,}]/.exec(line) ?? [];
  return number === undefined ? label : Number(number);
}

function parse(line: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(quoteBigInts(line));
    if (isRecord(parsed)) return parsed;
  } catch {
    // Text from a prettifier: it is logged as it is.
  }
  return { msg: line.trimEnd() };
}

/** Pino writes a BigInt as a bare number, whose last digits `JSON.parse` would change. */
function quoteBigInts(line: string): string {
  if (!/[:,[]-?\d{16}/.test(line)) return line;
  return line.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/g, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
}
