// The fields that an error is shown with.
import { setField, underscored } from '../model/event.js';
import { boundValues } from '../secrets/driver-fields.js';
import { className, isError, isPlain, read } from '../model/kinds.js';
import { repeatFinder } from '../secrets/repeats.js';
import type { Finder } from '../secrets/spans.js';

export const REPEATED = '[Repeated]';

type Loose = Record<string, unknown>;

const ERROR_PARTS = new Set(['name', 'message', 'stack', 'code', 'cause', 'errors']);

/** Reading by name is several times as fast as `read`, which is left for an error that throws. */
function errorParts(error: Error): Loose {
  try {
    const { name, message, stack, code, cause, errors } = error as unknown as Loose;
    return { name, message, stack, code, cause, errors };
  } catch {
    return Object.fromEntries([...ERROR_PARTS].map((part) => [part, read(error, part)]));
  }
}

export function errorFields(error: Error, width: number): Loose {
  const { name, message, stack, code, cause, errors } = errorParts(error);
  const type =
    typeof name === 'string' && name !== 'Error' && name !== 'error' ? name : className(error);
  const fields: Loose = { type, message, stack, code };
  for (const key of Object.keys(error).slice(0, width)) {
    if (ERROR_PARTS.has(key) || (key === 'body' && isBodyError(error))) continue;
    let value = read(error, key);
    // The pool of `pg` attaches the whole connection.
    if (key === 'client' && read(Object(value) as object, 'connectionParameters')) continue;
    // Nest keeps the options of an `HttpException`, and so the cause a second time.
    if (cause !== undefined && isPlain(value) && read(value, 'cause') === cause) {
      value = Object.keys(value).length > 1 ? { ...value, cause: undefined } : undefined;
    }
    if (typeof cause === 'object' && cause !== null && value === cause) continue;
    setField(fields, key === 'type' || key === '__proto__' ? underscored(key, error) : key, value);
  }
  if (repeatsParent(fields.driverError, error)) fields.driverError = REPEATED;
  if (fields.isAxiosError === true) {
    fields.config = only(fields.config, AXIOS_CONFIG);
    fields.response = only(fields.response, AXIOS_RESPONSE);
  }
  if (name === 'SuppressedError') {
    fields.error = read(error, 'error');
    fields.suppressed = read(error, 'suppressed');
  }
  if (cause !== undefined) fields.cause = cause;
  if (errors !== undefined) fields.errors = errors;
  return fields;
}

/** TypeORM copies the message and every field of the driver's error onto its own. */
function repeatsParent(inner: unknown, parent: Error): boolean {
  if (!isError(inner) || !String(read(parent, 'message')).includes(String(read(inner, 'message'))))
    return false;
  return Object.keys(inner).every(
    (key) =>
      key === 'name' ||
      key === 'message' ||
      key === 'stack' ||
      read(inner, key) === read(parent, key),
  );
}

/** What says something about the call. The rest is the library's defaults, and the request again. */
const AXIOS_CONFIG = ['method', 'baseURL', 'url', 'params', 'headers', 'data', 'timeout'];
const AXIOS_RESPONSE = ['status', 'statusText', 'headers', 'data'];

function only(source: unknown, keys: readonly string[]): unknown {
  return isPlain(source) ? Object.fromEntries(keys.map((key) => [key, read(source, key)])) : source;
}

/** Body parsers attach the raw text that they could not parse, with any password in it. */
function isBodyError(error: Error): boolean {
  const type = read(error, 'type');
  return (
    read(error, 'name') === 'SyntaxError' ||
    (typeof type === 'string' && type.startsWith('entity.'))
  );
}

/** Shorter values would match the limits and the codes that a message names. */
const SHORTEST_VALUE = 4;

/** Finds, in an error's message, the values that a driver has attached to it or to its cause. */
export function findBoundValues(error: object): Finder | undefined {
  try {
    const values = boundValues(error);
    return values.length > 0 ? repeatFinder(values, SHORTEST_VALUE) : undefined;
  } catch {
    return undefined;
  }
}
