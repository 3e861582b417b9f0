// Looks at the application's values, whose getters and proxies may throw.
import { types } from 'node:util';

function unlessThrown<T>(look: () => T, otherwise: T): T {
  try {
    return look();
  } catch {
    return otherwise;
  }
}

export function readProperty(source: object, key: string): unknown {
  return unlessThrown<unknown>(() => Reflect.get(source, key), '[Unreadable]');
}

export function isError(value: unknown): value is Error {
  return unlessThrown(() => value instanceof Error || types.isNativeError(value), false);
}

/** An object literal, also one of Jest's, which has its own `Object`; or one without a prototype. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return unlessThrown(() => {
    const prototype: unknown = Object.getPrototypeOf(value);
    return prototype === null || Object.getPrototypeOf(prototype) === null;
  }, false);
}
