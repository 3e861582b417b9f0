import { hostname } from 'node:os';
import { log } from '../logger/logger.js';
import type { Level } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { type AdapterOptions, foreignLevel, readAdapterOptions } from './foreign.js';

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

/** A destination for pino, in place of its own output: `pino({}, pinoDestination())`. */
export function pinoDestination(options?: AdapterOptions): { write(line: string): void } {
  const { module } = readAdapterOptions(options, 'pinoDestination()');
  const host = hostname();
  return {
    write(line) {
      const { level: lastLevel, msg, err, ...fields } = parse(line);
      // Pino's defaults. It writes during the call, so the time is now; `automatic` has the rest.
      // With another value, the field is the caller's.
      if (isNow(fields.time)) delete fields.time;
      if (fields.pid === process.pid) delete fields.pid;
      if (fields.hostname === host) delete fields.hostname;
      const level = leadingLevel(line) ?? lastLevel;
      if (lastLevel !== level) fields.level = lastLevel;
      if (err !== undefined) fields[fields.error === undefined ? 'error' : 'err'] = err;
      const name = module ?? (typeof fields.name === 'string' ? fields.name : 'pino');
      if (fields.name === name) delete fields.name;

      const logger = log.module(name);
      const ours =
        typeof level === 'number'
          ? (BY_TENS[Math.floor(level / 10)] ?? 'critical')
          : foreignLevel(level);
      if (msg === undefined) logger.at(ours, fields);
      else logger.at(ours, typeof msg === 'string' ? msg : JSON.stringify(msg), fields);
    },
  };
}

/** Pino writes its own level first, and a caller's field of that name after it. */
function leadingLevel(line: string): number | string | undefined {
  const [, number, label] = /^\{"level":(?:(\d+)|"(\w+)")[,}]/.exec(line) ?? [];
  return number === undefined ? label : Number(number);
}

/** In any of pino's forms: milliseconds, seconds or ISO text. */
function isNow(time: unknown): boolean {
  if (typeof time !== 'number' && typeof time !== 'string') return false;
  const readings = typeof time === 'number' ? [time, time * 1000] : [Date.parse(time)];
  return readings.some((reading) => Math.abs(Date.now() - reading) < 60_000);
}

function parse(line: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(line);
    if (isRecord(parsed)) return parsed;
  } catch {
    // Text from a prettifier: it is logged as it is.
  }
  return { msg: line.trimEnd() };
}
