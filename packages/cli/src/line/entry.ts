import type { Level } from '@canonlog/core';
import { parseLevel } from '@canonlog/core/internal';

export type Fields = Record<string, unknown>;

/** A line with the names of canonlog's JSON format, whatever wrote it. */
export interface Entry extends Fields {
  /** winston writes none by default. */
  time?: string;
  level: Level;
}

const levels = new Set<unknown>();

/** Only the names that canonlog writes: `INFO` and `warn` come from other loggers. */
export function isLevel(value: unknown): value is Level {
  if (value === 'info' || levels.has(value)) return true;
  if (typeof value !== 'string' || value === 'all' || value === 'none') return false;
  if (parseLevel(value) !== value) return false;
  levels.add(value);
  return true;
}

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** Whether these are the values of a request line. An access log may have no durations. */
export function isRequest(method: unknown, status: unknown, duration: unknown): boolean {
  if (typeof method !== 'string' || typeof status !== 'number') return false;
  return duration === undefined || isAmount(duration);
}

export function isAmount(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value < Infinity;
}

/** A request line's message starts with its method. One with other words is the application's. */
export function hasOwnWords(message: unknown, method: unknown): boolean {
  return typeof message === 'string' && !message.startsWith(`${String(method)} `);
}

/** Whether a message is a request line's own, such as `GET /orders/:id 200`. */
export function restatesRequest(message: unknown, method: unknown, status: unknown): boolean {
  if (typeof message !== 'string' || hasOwnWords(message, method)) return false;
  return message.endsWith(` ${String(status)}`);
}

/**
 * Looks up a field. In `error.code` the dot leads into an object, unless a key has that name.
 * In `items.sku` it leads into each item of a list, as in the findings of `why`.
 */
export function fieldAt(value: unknown, name: string): unknown {
  if (!isObject(value)) return undefined;
  if (Object.hasOwn(value, name)) return value[name];
  if (Array.isArray(value) && !/^\d/.test(name)) {
    const found = value.flatMap((item) => fieldAt(item, name) ?? []);
    return found.length > 0 ? found : undefined;
  }
  const dot = name.indexOf('.');
  return dot === -1 ? undefined : fieldAt(fieldAt(value, name.slice(0, dot)), name.slice(dot + 1));
}
