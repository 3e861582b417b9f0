// Sorts the arguments of a log call into a message and fields.
import { formatWithOptions } from 'node:util';
import type { Caller } from '../model/event.js';
import { isCut } from '../values/cut-lists.js';
import { findBoundValues } from '../values/errors.js';
import { UNREADABLE, asError, isError, isPlain, read } from '../model/kinds.js';
import { DEFAULT_LIMITS, type Rules } from '../secrets/rules.js';
import { snapshotField } from '../values/snapshot.js';
import { FILTERED, TRUNCATED } from '../model/text.js';

export interface Content {
  message: string | undefined;
  fields: object | undefined;
  /** What goes under `error`. */
  error: unknown;
}

/** The build plugin adds `{ [STAMP]: caller }` to a call as its last argument. */
export const STAMP: unique symbol = Symbol.for('canonlog.caller');

export function takeStamp(args: unknown[]): Caller | undefined {
  const last = args[args.length - 1];
  try {
    if (typeof last !== 'object' || last === null || !Object.hasOwn(last, STAMP)) return undefined;
  } catch {
    return undefined;
  }
  return (args.pop() as { [STAMP]: Caller })[STAMP];
}

/** `severe` is for `error` and above, where a lone value after the text is what a `catch` caught. */
export function readArguments(args: unknown[], severe: boolean, rules: Rules): Content {
  const first = args[0];
  if (typeof first === 'string') {
    if (args.length === 1) return { message: first, fields: undefined, error: undefined };
    const second = args[1];
    if (args.length === 2 && isPlain(second)) {
      return { message: first, fields: second, error: undefined };
    }
    if (args.length === 2 && isError(second) && !first.includes('%')) {
      return { message: first, fields: undefined, error: second };
    }
  }
  return typeof first === 'function'
    ? readLazy(first as () => unknown, args.slice(1), severe, rules)
    : readAny(args, severe, rules);
}

function readLazy(make: () => unknown, rest: unknown[], severe: boolean, rules: Rules): Content {
  try {
    const made = make();
    // Its rejection would otherwise end the process.
    if (made instanceof Promise) made.catch(() => {});
    return readAny([...(Array.isArray(made) ? made : [made]), ...rest], severe, rules);
  } catch (error) {
    return { message: UNREADABLE, fields: undefined, error: asError(error) };
  }
}

/** A placeholder that can be meant for an error, unlike those in `/caf%c3%a9` and `50%off`. */
const SHOWS_ERROR = /%[sjoO](?!\w)/;

function readAny(args: unknown[], severe: boolean, rules: Rules): Content {
  const content: Content = { message: undefined, fields: undefined, error: undefined };
  let text: string | undefined;
  let values: unknown[] = [];
  let listed = false;

  for (const arg of args.slice(0, rules.limits.width)) {
    const wanted = text !== undefined && !listed && values.length < placeholders(text);
    if (typeof arg === 'string' && text === undefined && values.length === 0) {
      text = arg;
    } else if (isPlain(arg) && !content.fields && !(wanted && values.length > 0)) {
      content.fields = arg;
    } else if (isError(arg) && !content.error) {
      content.error = arg;
      if (wanted && SHOWS_ERROR.test(text?.slice(0, DEFAULT_LIMITS.message) ?? ''))
        values.push(arg);
    } else if (isArray(arg) && text !== undefined && !listed && values.length === 0) {
      values = arg.slice(0, rules.limits.width);
      listed = true;
    } else if (wanted) {
      values.push(arg);
    } else if (isPlain(arg) && content.fields) {
      content.fields = mergeFields([content.fields, arg], rules);
    } else if (typeof arg === 'object' && arg !== null && !content.fields) {
      content.fields = { value: arg };
    } else if (severe && text !== undefined && args.length === 2 && arg !== undefined) {
      content.error = asError(arg);
    } else if (arg !== undefined || args.length === 1) {
      values.push(arg);
    }
  }

  if (values.length > 0 || listed) content.message = interpolate(text, values, rules);
  else content.message = text ?? headlineOf(content.error, rules);
  return content;
}

/** The later object wins. One key past the limit is kept, so that the line is marked as cut. */
function mergeFields(objects: object[], { limits }: Rules): object {
  const entriesOf = (fields: object): [string, unknown][] => {
    try {
      const keys = Object.keys(fields).slice(0, limits.width + 1);
      return keys.map((key) => [key, read(fields, key)]);
    } catch {
      return [['fields', UNREADABLE]];
    }
  };
  return Object.fromEntries(objects.flatMap(entriesOf));
}

function isArray(value: unknown): value is unknown[] {
  try {
    return Array.isArray(value);
  } catch {
    return false;
  }
}

/**
 * Turns the arguments of `console.log` into ours. Placeholders come first; of the rest, an error
 * goes under `error`, a closing plain object gives the fields, and all else joins the message.
 */
export function fromPrintf(args: readonly unknown[]): unknown[] {
  const values = args.map(withoutColors);
  const text = typeof values[0] === 'string' ? (values.shift() as string) : undefined;
  const spare = text === undefined ? 0 : placeholders(text);
  const fields = values.length > spare && isPlain(values.at(-1)) ? [values.pop()] : [];
  const at = values.findIndex(isError);
  const error = at < 0 ? [] : at < spare ? [values[at]] : values.splice(at, 1);
  const format = text ?? (typeof values[0] === 'string' ? '%s' : '%O');
  if (values.length > 0) return [format, values, ...fields, ...error];
  return text === undefined && args.length > 0
    ? [...fields, ...error]
    : [text ?? '', ...fields, ...error];
}

/** A terminal's codes for colour and the cursor. They would also hide a secret's label from us. */
const TERMINAL_CODE = /\x1b\[[\d;:?]{0,64}[A-Za-z]/g;

function withoutColors(value: unknown): unknown {
  return typeof value === 'string' ? value.replace(TERMINAL_CODE, '') : value;
}

function placeholders(text: string): number {
  const found = text.slice(0, DEFAULT_LIMITS.message).match(/%[%sdifjoOc]/g) ?? [];
  return found.filter((placeholder) => placeholder !== '%%').length;
}

function messageOf(error: unknown, rules: Rules): string | undefined {
  const message = error && read(error, 'message');
  if (typeof message !== 'string') return undefined;
  // Only the error knows the values that a validator or a trigger has put into words of its own.
  const find = rules.driverValues ? undefined : findBoundValues(error as object);
  return find ? rules.text(message, rules.limits.message, find) : message;
}

/** An `AggregateError`, such as that of a refused connection, often has no message. */
function headlineOf(error: unknown, rules: Rules): string | undefined {
  const message = messageOf(error, rules);
  const name = message === '' && read(error as object, 'name');
  return typeof name === 'string' ? name : message;
}

/** Text that only names the next value, as in `console.log('password:', password)`. */
function labelsSecret(text: unknown, rules: Rules): boolean {
  const label = typeof text === 'string' && /^([\w-]{1,64}) ?[:=] ?$/.exec(text)?.[1];
  return !!label && rules.isSecretKey(label);
}

const INSPECT = { depth: null, breakLength: Infinity, compact: true, maxStringLength: null };

/** `util.format`, over scrubbed and bounded copies of the values. */
function interpolate(text: string | undefined, values: unknown[], rules: Rules): string {
  const { message: limit } = rules.limits;
  const room = Math.max(Math.floor((limit * 2) / values.length), 256);
  const copies = values.map((value, index) => {
    if (!isError(value) && labelsSecret(index > 0 ? values[index - 1] : text, rules))
      return FILTERED;
    // Text is scrubbed with the whole message, where `password=%s` can be seen for what it is.
    if (typeof value === 'string') return value.slice(0, limit * 2);
    if (isError(value))
      return `${String(read(value, 'name'))}: ${messageOf(value, rules)?.slice(0, limit * 2)}`;
    const small =
      typeof value === 'bigint' ? value < 1e300 && value > -1e300 : Object(value) !== value;
    if (small) return value;
    const copy = snapshotField('value', value, rules, room);
    return isCut(copy) ? [...copy, TRUNCATED] : copy;
  });
  if (text === undefined) return joined(copies);
  const format = text.slice(0, limit * 2);
  try {
    return formatWithOptions(INSPECT, format, ...copies);
  } catch {
    // `%j` refuses a BigInt, and `%d` an object whose `toString` is data.
    return joined([format, ...copies]);
  }
}

function joined(values: unknown[]): string {
  return values.map((value) => formatWithOptions(INSPECT, value)).join(' ');
}
