import { inspect } from 'node:util';
import { type Level, LEVELS, type Threshold, isLevel, parseLevel } from './level.js';

/** Returns an option's checked value, or throws an error that names the option by `path`. */
export type Reader<T> = (value: unknown, path: string) => T;

export function refuse(path: string, expected: string, value: unknown): never {
  // An object is only named, because it may hold secrets.
  const found = inspect(value, { depth: -1, maxStringLength: 60 });
  throw new TypeError(`canonlog: ${path} must be ${expected}, not ${found}`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const record: Reader<Record<string, unknown>> = (value, path) =>
  isRecord(value) ? value : refuse(path, 'an object', value);

export const boolean: Reader<boolean> = (value, path) =>
  typeof value === 'boolean' ? value : refuse(path, 'true or false', value);

export const string: Reader<string> = (value, path) =>
  typeof value === 'string' && value !== '' ? value : refuse(path, 'a non-empty string', value);

export const threshold: Reader<Threshold> = (value, path) =>
  parseLevel(value) ?? refuse(path, `one of ${LEVELS.join(', ')}, all, none`, value);

export const level: Reader<Level> = (value, path) => {
  const parsed = parseLevel(value);
  return isLevel(parsed) ? parsed : refuse(path, `one of ${LEVELS.join(', ')}`, value);
};

export function callback<T>(): Reader<T> {
  return (value, path) =>
    typeof value === 'function' ? (value as T) : refuse(path, 'a function', value);
}

export function integer(least: number, most: number = Number.MAX_SAFE_INTEGER): Reader<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `${least} to ${most}`;
  return (value, path) =>
    typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most
      ? value
      : refuse(path, `a whole number ${range}`, value);
}

/** Timers take nothing longer than 2^31 - 1. */
export const milliseconds: Reader<number> = integer(0, 2 ** 31 - 1);

/** Bytes, as a number or as text such as `10MB` (1,000,000 each) or `64KiB` (1,024 each). */
export type Size = number | string;

export function size(least: number): Reader<number> {
  return (value, path) => {
    const bytes = typeof value === 'string' ? parseSize(value) : value;
    return typeof bytes === 'number' && Number.isSafeInteger(bytes) && bytes >= least
      ? bytes
      : refuse(path, `a size of at least ${least} bytes, such as 10000000 or '10MB'`, value);
  };
}

function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmg])(i)?)?b?$/.exec(text.trim().toLowerCase());
  if (!match) return undefined;
  const power = match[2] ? 'kmg'.indexOf(match[2]) + 1 : 0;
  return Math.round(Number(match[1]) * (match[3] ? 1024 : 1000) ** power);
}

export function oneOf<const T extends string>(...choices: T[]): Reader<T> {
  return (value, path) =>
    choices.find((choice) => typeof value === 'string' && choice === value.trim().toLowerCase()) ??
    refuse(path, `one of ${choices.join(', ')}`, value);
}

export function listOf<T>(item: Reader<T>): Reader<T[]> {
  return (value, path) =>
    Array.isArray(value)
      ? Array.from(value, (member, index) => item(member, `${path}[${index}]`))
      : refuse(path, 'an array', value);
}

export function recordOf<T>(item: Reader<T>): Reader<Record<string, T>> {
  return (value, path) =>
    Object.fromEntries(
      Object.entries(record(value, path))
        .filter(([, member]) => member !== undefined)
        .map(([key, member]) => [key, item(member, `${path}.${key}`)]),
    );
}

export function nullable<T>(reader: Reader<T>): Reader<T | null> {
  return (value, path) => (value === null ? null : reader(value, path));
}

/** An object of known options. One that is undefined counts as absent; an unknown one is refused. */
export function options<Shape extends Record<string, Reader<unknown>>>(
  shape: Shape,
): Reader<{ [Key in keyof Shape]?: ReturnType<Shape[Key]> }> {
  return (value = {}, path) => {
    const read: Record<string, unknown> = {};
    for (const [key, member] of Object.entries(record(value, path))) {
      const reader = Object.hasOwn(shape, key) ? shape[key] : undefined;
      if (!reader) {
        const known = Object.keys(shape).join(', ');
        throw new TypeError(`canonlog: ${path}.${key} is not an option; the options are ${known}`);
      }
      if (member !== undefined) read[key] = reader(member, `${path}.${key}`);
    }
    return read as { [Key in keyof Shape]?: ReturnType<Shape[Key]> };
  };
}
