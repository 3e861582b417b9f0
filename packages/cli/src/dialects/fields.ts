// What the translations from other formats have in common.
import type { Level } from '@canonlog/core';
import { parseLevel } from '@canonlog/core/internal';
import { isLevel, isObject, type Entry, type Fields } from '../line/entry.js';

/** pino's and bunyan's 10 to 60, by tens. */
const NUMBERED: Level[] = ['debug', 'debug', 'debug', 'info', 'warning', 'error', 'critical'];

/** winston's two sets of levels, and Google's. */
const OTHER_NAMES = new Map<string, Level>([
  ['silly', 'debug'],
  ['http', 'info'],
  ['default', 'info'],
  ['crit', 'critical'],
  ['emerg', 'emergency'],
]);

export function toLevel(value: unknown): Level | undefined {
  if (typeof value === 'number')
    return value >= 10 ? NUMBERED[Math.min(6, Math.floor(value / 10))] : undefined;
  if (typeof value !== 'string') return undefined;
  // winston's colorize() paints the level even in JSON.
  const name = value.replace(/\x1b\[\d+m/g, '').toLowerCase();
  const level = OTHER_NAMES.get(name) ?? parseLevel(name);
  return isLevel(level) ? level : undefined;
}

/** Takes ISO 8601, or seconds or ms since 1970. Any other date would be a guess. */
export function toTime(value: unknown): string | undefined {
  if (typeof value === 'string') return /^\d{4}-\d\d-\d\d[T ]\d/.test(value) ? value : undefined;
  if (typeof value !== 'number' || !(value >= 0 && value < 1e14)) return undefined;
  return new Date(value < 1e11 ? value * 1000 : value).toISOString();
}

/** A number if the text is exactly how that number is written, so that `007` stays text. */
export function typed(text: string): unknown {
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

/** Removes and returns a field by its dotted name. An object that is left empty goes too. */
export function take(fields: Fields, name: string): unknown {
  if (Object.hasOwn(fields, name)) {
    const value = fields[name];
    // Much cheaper than `delete`, and `toEntry` leaves it out.
    fields[name] = undefined;
    return value;
  }
  const dot = name.indexOf('.');
  if (dot === -1) return undefined;
  const key = name.slice(0, dot);
  const parent = fields[key];
  if (!isObject(parent)) return undefined;
  const value = take(parent, name.slice(dot + 1));
  if (value !== undefined && isEmpty(parent)) fields[key] = undefined;
  return value;
}

export function isEmpty(fields: Fields): boolean {
  for (const key in fields) if (fields[key] !== undefined) return false;
  return true;
}

/** The fields that have a value, those of `own` first. */
export function merged(own: Fields, rest: unknown): Fields {
  const result: Fields = {};
  for (const fields of isObject(rest) ? [own, rest] : [own]) {
    for (const key in fields) {
      if (fields[key] !== undefined && !Object.hasOwn(result, key)) put(result, key, fields[key]);
    }
  }
  return result;
}

export function toEntry(own: Fields, rest: Fields): Entry | undefined {
  return own.level === undefined ? undefined : (merged(own, rest) as Entry);
}

/** Sets a key that came from a log, which may be `__proto__`. */
export function put(fields: Fields, key: string, value: unknown): void {
  if (key !== '__proto__') fields[key] = value;
  else
    Object.defineProperty(fields, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
}
