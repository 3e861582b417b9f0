// Values that JSON has no form for, or that people write in quotes.
import * as read from '../model/options.js';

export const checkedLater: read.Reader<unknown> = (value) => value;

/** Templates and `envsubst` put numbers and booleans in quotes. */
export function unquoted(value: unknown): unknown {
  const isLiteral = typeof value === 'string' && /^\s*(?:\d+|true|false)\s*$/i.test(value);
  if (!isLiteral) return value;
  return /\d/.test(value) ? Number(value) : /true/i.test(value);
}

export function unquoteMembers(
  given: Record<string, unknown>,
  ...texts: string[]
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(given).map(([key, value]) => [
      key,
      texts.includes(key) ? value : unquoted(value),
    ]),
  );
}

/** `"\bkey"` and `"C:\temp"` are valid JSON, but hold a backspace and a tab. */
export function withoutEscapes(value: unknown, path: string, escapes: RegExp): string {
  const text = read.string(value, path);
  return escapes.test(text) ? read.refuse(path, 'written with each backslash twice', value) : text;
}

export const SLASHED = /^\/(.+)\/([gimsu]*)$/s;

export const pattern: read.Reader<RegExp> = (value, path) => {
  const text = withoutEscapes(value, path, /[\b]/);
  const [, source = text, flags] = SLASHED.exec(text) ?? [];
  let compiled: RegExp;
  try {
    compiled = new RegExp(source, flags);
  } catch (error) {
    // The message quotes the pattern, and ends with the cause.
    const cause = (error as Error).message.split(': ').at(-1) ?? '';
    return read.refuse(path, `a regular expression (${cause.toLowerCase()})`, value);
  }
  return compiled.test('') ? read.refuse(path, 'a pattern that needs some text', value) : compiled;
};

/** `/docs/` and `/assets/img` are paths, though they have the form of `/pattern/flags`. */
const place: read.Reader<unknown> = (value, path) => {
  const text = read.string(value, path);
  const mayBePattern = SLASHED.test(text) || !/^[/*]/.test(text);
  return mayBePattern && /[\^$\\|[\b]|\.[*+]/.test(text) ? pattern(text, path) : text;
};

const quotable = (value: unknown): unknown =>
  typeof value === 'string' && /^\s*\d*\.\d+\s*$/.test(value) ? Number(value) : unquoted(value);

const quotableMembers: read.Reader<unknown> = (value, path) =>
  read.isRecord(value) ? read.recordOf(quotable)(value, path) : quotable(value);

/** The options of a request, as a plugin takes them. Whoever uses them checks their values. */
export const readRequests = read.options({
  skip: (value, path) => (Array.isArray(value) ? read.listOf(place) : place)(value, path),
  level: checkedLater,
  requestId: quotableMembers,
  user: quotable,
  requestLog: quotable,
  metadata: checkedLater,
  params: quotable,
  headers: checkedLater,
  omit: checkedLater,
  rename: checkedLater,
  sample: quotableMembers,
  slow: quotable,
  debugOnError: quotableMembers,
  routes: checkedLater,
});
