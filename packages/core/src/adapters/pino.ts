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
  return {
    write(line) {
      const { level, msg, err, ...fields } = parse(line);
      // Pino's defaults. It writes during the call, so the time is now; `automatic` has the rest.
      for (const key of ['time', 'pid', 'hostname']) delete fields[key];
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

function parse(line: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(line);
    if (isRecord(parsed)) return parsed;
  } catch {
    // Text from a prettifier: it is logged as it is.
  }
  return { msg: line.trimEnd() };
}
