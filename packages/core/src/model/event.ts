// By default TypeScript loads neither of these, and the declarations that reach this file need both.
/// <reference types="node" preserve="true" />
/// <reference lib="es2021.weakref" preserve="true" />
import type { Level } from './level.js';

/** What a logged value becomes: scrubbed, bounded, and expressible in JSON. */
export type Value = string | number | boolean | null | readonly Value[] | Fields;

export interface Fields {
  readonly [key: string]: Value;
}

/** Fields as the caller gives them. */
export type RawFields = Readonly<Record<string, unknown>>;

/**
 * One log call as plain, scrubbed data. It is frozen by the time that your code sees it: to change
 * it, return a copy. No key is in both `fields` and `metadata`.
 */
export interface LogEvent {
  readonly level: Level;
  /** Milliseconds since the epoch; microseconds, if configured, are the fraction. */
  readonly time: number;
  /** Undefined for a report, which has only fields. */
  readonly message: string | undefined;
  /** What the call gave. */
  readonly fields: Fields;
  /** What the configuration, the scope and the logger gave. */
  readonly metadata: Fields;
  /** Set on the closing line of a request or a task. */
  readonly kind?: 'request' | 'task' | undefined;
  /** Set when another thread or process forwarded the event. */
  readonly origin?: 'thread' | 'process' | undefined;
  /** The colour that the call asked for. */
  readonly color?: Color | undefined;
}

export type Color = 'red' | 'green' | 'yellow' | 'blue' | 'magenta' | 'cyan' | 'white' | 'gray';

/** Where a call stands in the source. It is the field `caller`. */
export type Caller = { readonly file: string; readonly line: number; readonly function?: string };

export const NO_FIELDS: Fields = Object.freeze({});

export function isFields(value: Value | undefined): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

/** Freezes scrubbed data at every depth. What is frozen already was frozen by this function. */
export function deepFreeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  for (const member of Object.values(value)) deepFreeze(member);
  return Object.freeze(value);
}

/** Sets a field whose name may be a client's. A frozen `Object.prototype` refuses `fields.toString =`. */
export function setField<T>(fields: Record<string, T>, key: string, value: T): void {
  try {
    fields[key] = value;
  } catch {
    Object.defineProperty(fields, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
}

/** `key`, with as many leading underscores as make it new to `taken`. */
export function underscored(key: string, ...taken: object[]): string {
  let name = `_${key}`;
  while (name === '__proto__' || taken.some((fields) => Object.hasOwn(fields, name))) {
    name = `_${name}`;
  }
  return name;
}

/** A call's field wins over metadata of the same name. */
export function withoutKeysOf(fields: Fields, metadata: Fields): Fields {
  for (const key in metadata) {
    if (Object.hasOwn(fields, key)) {
      return Object.fromEntries(
        Object.entries(metadata).filter(([name]) => !Object.hasOwn(fields, name)),
      );
    }
  }
  return metadata;
}
