// What to log for objects that are not plain data. Checks go by internal type or by tag, never by
// `instanceof` alone, because Jest and `node:vm` have their own copies of every class.
import { types } from 'node:util';
import { type RawFields, underscored } from './event.js';

export const UNREADABLE = '[Unreadable]';

type Loose = Record<string, unknown>;

/** Reads a property that may be a throwing getter, or belong to a hostile proxy. */
export function read(source: object, key: string | number): unknown {
  try {
    return (source as Loose)[key];
  } catch {
    return UNREADABLE;
  }
}

/** More keys than a line shows by default, or than a search for secrets gets through. */
export const MOST_KEYS = 2000;

const firstKeys = new WeakMap<object, string[]>();

/**
 * An object's keys, or of a wide one at least `most` and one more. JavaScript lists all keys or
 * none, and a client chooses how many there are. So a wide object is listed once, and again only
 * when it has lost one of its first keys (`node bench/harm.js`).
 */
export function keysOf(source: object, most: number = MOST_KEYS): readonly string[] {
  const known = firstKeys.get(source);
  if (known && known.length > most && known.every((key) => Object.hasOwn(source, key)))
    return known;
  const keys = Object.keys(source);
  const wanted = Math.max(most, MOST_KEYS) + 1;
  if (keys.length < wanted) return keys;
  const first = keys.slice(0, wanted);
  firstKeys.set(source, first);
  return first;
}

/** Whether a value is an object literal, or has no prototype. */
export function isPlain(value: unknown): value is RawFields {
  if (typeof value !== 'object' || value === null) return false;
  try {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return true;
    return Object.getPrototypeOf(prototype) === null && !Array.isArray(value);
  } catch {
    return false;
  }
}

export function isError(value: unknown): value is Error {
  try {
    return value instanceof Error || types.isNativeError(value);
  } catch {
    return false;
  }
}

/** The start of a stand-in for `value`, which is no error: text, an array, or an object whose own keys are walked. */
export function standIn(value: object, width: number): unknown {
  if (types.isDate(value))
    return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
    return `[${className(value)} ${value.byteLength} bytes]`;
  }
  if (types.isMap(value)) return fromEntries(first(value, width + 1));
  if (types.isSet(value)) return first(value, width + 1);
  if (types.isRegExp(value)) return String(value);
  if (types.isBoxedPrimitive(value)) return value.valueOf();

  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (tag === 'Headers' || tag === 'URLSearchParams' || tag === 'FormData') {
    return fromEntries(first(value as Iterable<[string, unknown]>, width + 1));
  }
  if (tag === 'Blob' || tag === 'File') return `[${tag} ${(value as Blob).size} bytes]`;
  if (OPAQUE.test(tag) || isConnection(value)) return summary(value);
  return viaToJson(value);
}

/** Whether a value is shown as its own keys: a plain object, or an instance such as a DTO. */
export function hasOwnFields(value: unknown): boolean {
  if (isPlain(value)) return true;
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !isError(value) &&
    standIn(value, 0) === value
  );
}

const BASE64 = /^(data:[\w/+.;=-]{0,128};)?(?:base64,)?(?:[\w+/-]|\r?\n(?=[\w+/]{60})){512}/;

/** What to show for long text that is a file in base64, or else undefined. */
export function base64Size(text: string): string | undefined {
  const [start, type = ''] = BASE64.exec(text) ?? [];
  if (!start || !/^[\w+/-]{2}[\w+/=\r\n-]*$/.test(text.slice(-64).trimStart())) return undefined;
  if (!type && !text.endsWith('=') && !(/[a-z]/.test(start) && /[A-Z]/.test(start)))
    return undefined;
  // A JWT is a secret, and not a file.
  if (text.slice(type.length, 4096).includes('.')) return undefined;
  const data = text.slice(type ? text.indexOf(',') + 1 : 0).trimEnd();
  const width = data.slice(0, 80).indexOf('\n') + 1;
  const breaks = width && Math.floor(data.length / width) * (data[width - 2] === '\r' ? 2 : 1);
  const padding = data.endsWith('==') ? 2 : data.endsWith('=') ? 1 : 0;
  return `[${type}base64 ${Math.floor(((data.length - breaks - padding) * 3) / 4)} bytes]`;
}

export function viaToJson(value: object): unknown {
  const toJson = read(value, 'toJSON');
  return typeof toJson === 'function' ? toJson.call(value) : value;
}

const OPAQUE =
  /^(?:Promise|Weak\w+|\w*Generator|\w+Stream|Request|Response|\w*Key|KeyObject|process)$/;

/** Streams and sockets, and the frameworks' wrappers of a request: Koa's `req`, Fastify's `raw`. */
function isConnection(value: object): boolean {
  return (
    isStream(value) ||
    isStream(read(value, 'raw')) ||
    (isStream(read(value, 'req')) && isStream(read(value, 'res')))
  );
}

function isStream(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return typeof read(value, 'pipe') === 'function' && typeof read(value, 'on') === 'function';
}

/** A URL is left out: only the request line knows which parts of a path are secret. */
function summary(value: object): string {
  const status = read(value, 'statusCode') ?? read(value, 'status');
  const detail = typeof status === 'number' ? status : read(value, 'method');
  const shown = typeof detail === 'string' || typeof detail === 'number';
  return `[${className(value)}${shown ? ` ${detail}` : ''}]`;
}

export function className(value: object): string {
  const name = read(read(value, 'constructor') ?? {}, 'name');
  return typeof name === 'string' && name !== '' ? name : 'Object';
}

function first<T>(items: Iterable<T>, count: number): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) >= count) break;
  return taken;
}

/** Keys become property names where they can, so that secret ones are recognised. */
function fromEntries(entries: [unknown, unknown][]): Loose {
  const fields = Object.create(null) as Loose;
  for (const [key, value] of entries) {
    const name = Object(key) === key ? `[${className(key as object)}]` : String(key);
    fields[name in fields ? underscored(name, fields) : name] = value;
  }
  return fields;
}

/** Anything can be thrown. This gives what is not an error a `type` and a `message` all the same. */
export function asError(thrown: unknown): unknown {
  if (isError(thrown)) return thrown;
  if (typeof thrown !== 'object' || thrown === null) {
    const type = thrown === null ? 'null' : typeof thrown;
    return { type, message: type === 'function' ? '[Function]' : String(thrown) };
  }
  const message = read(thrown, 'message');
  return {
    type: className(thrown),
    message: typeof message === 'string' ? message : 'A value that is not an Error was thrown',
    value: thrown,
  };
}
