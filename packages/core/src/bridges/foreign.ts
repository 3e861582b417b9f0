import { type Level, isLevel, parseLevel } from '../model/level.js';
import * as read from '../model/options.js';

export interface AdapterOptions {
  /** The module that the lines belong to, which gives them a level of their own. */
  module?: string | undefined;
}

/** Marks our destinations and transports, so that canonlog/auto keeps one that it finds. */
export const ADAPTER: unique symbol = Symbol.for('canonlog.adapter');

export const readAdapterOptions = read.options({ module: read.string });

/** The names in pino's and winston's sets of levels that `parseLevel` does not know. */
const OTHER_NAMES: Readonly<Record<string, Level>> = {
  emerg: 'emergency',
  crit: 'critical',
  silly: 'debug',
};

export function foreignLevel(name: unknown): Level {
  const level = parseLevel(name);
  if (isLevel(level)) return level;
  return typeof name === 'string' && Object.hasOwn(OTHER_NAMES, name)
    ? (OTHER_NAMES[name] as Level)
    : 'info';
}

/** Whether this is the other logger's own timestamp: in milliseconds, in seconds or as text. */
export function isNow(time: unknown): boolean {
  if (typeof time !== 'number' && typeof time !== 'string') return false;
  const readings = typeof time === 'number' ? [time, time * 1000] : [Date.parse(time)];
  return readings.some((reading) => Math.abs(Date.now() - reading) < 60_000);
}
