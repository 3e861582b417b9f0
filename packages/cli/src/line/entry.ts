import type { Level, Value } from '@canonlog/core';
import { parseLevel } from '@canonlog/core/internal';

/** A line in canonlog's JSON format. */
export interface Entry {
  time: string;
  level: Level;
  [field: string]: Value;
}

const levels = new Set<unknown>();

/** Only the names that canonlog writes: `INFO` and `warn` come from other loggers. */
export function isLevel(value: unknown): value is Level {
  if (levels.has(value)) return true;
  if (typeof value !== 'string' || value === 'all' || value === 'none') return false;
  if (parseLevel(value) !== value) return false;
  levels.add(value);
  return true;
}

export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function parseEntry(text: string): Entry | undefined {
  const object = parseObject(text);
  return typeof object?.time === 'string' && isLevel(object.level) ? (object as Entry) : undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Whether these are the values of a request line. Task lines have a duration alone. */
export function isRequest(method: unknown, status: unknown, duration: unknown): boolean {
  return (
    typeof method === 'string' &&
    typeof status === 'number' &&
    typeof duration === 'number' &&
    duration >= 0 &&
    duration < Infinity
  );
}

/** A request line's message starts with its method. One with other words is the application's. */
export function hasOwnWords(message: unknown, method: unknown): boolean {
  return typeof message === 'string' && !message.startsWith(`${String(method)} `);
}

/** Looks up a field. In `error.code` the dot leads into an object, unless a key has that name. */
export function fieldAt(value: unknown, name: string): unknown {
  if (!isObject(value)) return undefined;
  if (Object.hasOwn(value, name)) return value[name];
  const dot = name.indexOf('.');
  return dot === -1 ? undefined : fieldAt(fieldAt(value, name.slice(0, dot)), name.slice(dot + 1));
}
