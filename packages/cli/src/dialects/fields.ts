// What the translations from other formats have in common.
import type { Level } from '@canonlog/core';
import { isObject, type Entry, type Fields } from '../line/entry.js';
import { skipValue } from '../line/json-syntax.js';

/** syslog's 0 to 7. */
export const PRIORITIES: Level[] = [
  'emergency',
  'alert',
  'critical',
  'error',
  'warning',
  'notice',
  'info',
  'debug',
];
/** pino's and bunyan's 10 to 60, by tens. */
const NUMBERED: Level[] = ['debug', 'debug', 'debug', 'info', 'warning', 'error', 'critical'];

/** How the names of each level begin, in the loggers of Node and of other languages. */
const NAMES: [Level, RegExp][] = [
  ['info', /^(?:inf|http|log$|default|success|ok$|help|data|prompt|input)/],
  ['debug', /^(?:debug|dbg|trace|trc|verbose|vrb|silly|fine|config)/],
  ['notice', /^not(?:ice|e)/],
  ['warning', /^(?:warn|wrn|caution)/],
  ['error', /^(?:err|severe|fail|exception)/],
  ['critical', /^(?:crit|fatal|ftl|d?panic)/],
  ['alert', /^alert/],
  ['emergency', /^emerg/],
];

export function toLevel(value: unknown): Level | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  // winston's colorize() paints the level even in JSON.
  const name = String(value)
    .replace(/\x1b\[\d+m/g, '')
    .trim()
    .toLowerCase();
  if (!/^\d+$/.test(name)) return NAMES.find(([, names]) => names.test(name))?.[0];
  return PRIORITIES[Number(name)] ?? NUMBERED[Math.min(6, Math.floor(Number(name) / 10))];
}

/** Takes ISO 8601, or seconds or ms since 1970. Any other date would be a guess. */
export function toTime(value: unknown): string | undefined {
  if (typeof value === 'string')
    return /^\d{4}-\d\d-\d\d[T ]\d/.test(value) && Date.parse(value) >= 0 ? value : undefined;
  if (typeof value !== 'number' || !(value >= 0 && value < 1e14)) return undefined;
  return new Date(value < 1e11 ? value * 1000 : value).toISOString();
}

/** A number if the text is exactly how that number is written, so that `007` stays text. */
export function typed(text: string): unknown {
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

/** The value of JSON text. Anything else stays as it is, as does JSON that is too deep to work on. */
export function parsed(text: unknown): unknown {
  if (typeof text !== 'string') return text;
  const bytes = Buffer.from(`${text}\n`);
  return skipValue(bytes, 0, 0) === bytes.length - 1 ? JSON.parse(text) : text;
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

/** A field of `rest` that has the name of one in `own` gets an underscore, as in canonlog's lines. */
export function toEntry(own: Fields, rest: Fields): Entry | undefined {
  if (own.level === undefined) return undefined;
  for (const key of ['time', ...Object.keys(own)]) {
    const isTaken = own[key] !== undefined || key === 'time';
    if (isTaken && rest[key] !== undefined && rest[key] !== own[key])
      rest[`_${key}`] = take(rest, key);
  }
  return merged(own, rest) as Entry;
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
