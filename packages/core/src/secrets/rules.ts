import { findDriverValues } from './driver-messages.js';
import { memoByKey } from './memo.js';
import { type KeyPattern, type Secrecy, isSecret, keyJudge } from './keys.js';
import { dependsOnNeighbours } from './members.js';
import { type Path, placeMatcher } from './places.js';
import { type Personal, compilePersonal } from './personal.js';
import { findSecrets } from './text.js';
import { ANNOUNCED, LABEL, PUNCTUATION, QUOTES, signsIn } from './signs.js';
import { type Finder, type Span, replaceSpans } from './spans.js';
import { CUT, FILTERED, TRUNCATED, cutText, firstBytes } from '../model/text.js';

export interface Limits {
  /** Bytes of a message. */
  message: number;
  /** Bytes of any other text. */
  string: number;
  /** Bytes of a line, with its newline. */
  line: number;
  /** Bytes of a request's `params`, as JSON. */
  params: number;
  /** Objects and arrays inside each other. */
  depth: number;
  /** Keys of an object, items of an array. */
  width: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  message: 8192,
  string: 8192,
  line: 16_000,
  params: 4096,
  depth: 10,
  width: 100,
};

/** Returns what to log instead of `value`, or undefined to keep it. A throw filters the value. */
export type ScrubFunction = (key: string, value: unknown, path: Path) => unknown;

/** Additions to the default scrubbing. */
export interface ScrubOptions {
  /** Secret keys: whole words in any spelling, or a pattern for the key as it is. */
  keys?: readonly KeyPattern[] | undefined;
  /** Secrets inside any text. */
  patterns?: readonly RegExp[] | undefined;
  /** Secret places, from the top of the line: `params.card.holder`, `users.*.email`; or as pino-http has them. */
  paths?: readonly string[] | undefined;
  functions?: readonly ScrubFunction[] | undefined;
  /** Keys that are not secret although they look it. */
  except?: readonly string[] | undefined;
  /** Shows the bound values and row values in database drivers' errors. For development. */
  driverValues?: boolean | undefined;
  /**
   * Also hides e-mail addresses, phone numbers, people's names, street addresses and birth dates, and
   * shortens IP addresses. With a `hashKey`, each value becomes a short keyed hash instead.
   */
  personal?: boolean | { hashKey: string } | undefined;
}

/** What may be logged and how much of it. Every value passes these before anything else sees it. */
export interface Rules {
  readonly limits: Readonly<Limits>;
  readonly isSecretKey: (key: string) => boolean;
  readonly judge: (key: string) => Secrecy;
  /** Judges a key once, since nearly all keys recur. */
  readonly keyInfo: (key: string) => KeyInfo;
  /** Scrubs text, also of what `more` finds, and cuts it to `bytes`. */
  readonly text: (text: string, bytes: number, more?: Finder) => string;
  /** The same for text that many lines have, such as a route or a User-Agent. */
  readonly recurring: (text: string) => string;
  /** The same for the frames of a stack. */
  readonly frames: (trace: string, bytes: number) => string;
  /** The user's paths and functions and `personal` as one, or undefined if there are none. */
  readonly replace:
    ((key: string, value: unknown, path: Path, holder?: object) => unknown) | undefined;
  readonly driverValues: boolean;
  readonly personal: boolean;
}

export interface KeyInfo {
  readonly secret: boolean;
  readonly secrecy: Secrecy;
  /** Whether its value and its neighbours need a look. */
  readonly suspect: boolean;
  /** What to call the key instead, when it is too long, holds a secret, or is `__proto__`. */
  readonly alias: string | undefined;
  /** Whether a line has a built-in field of this name. */
  readonly reserved: boolean;
}

const KEY_BYTES = 256;

/** Text is scrubbed this far past its limit, so that a cut cannot disguise a secret. */
export const MARGIN = 320;

/** No shape is shorter than `pw=1`. */
const SHORTEST_SHAPE = 4;

/** Frames name places in code, and are searched only if they hold more than that. */
function isUnusual(frames: string): boolean {
  // A search for one character is many times as fast as a pattern.
  for (const sign of '=%"\',') if (frames.includes(sign)) return true;
  return /:(?: |\/\/[^/])/.test(frames);
}

export function compileRules(scrub: ScrubOptions, limits: Readonly<Limits>): Rules {
  const { keys = [], except = [], driverValues = false } = scrub;
  const judgeWhole = keyJudge(keys, except);
  const judgeKey = (key: string): Secrecy =>
    judgeWhole(key.length > KEY_BYTES ? `${key.slice(0, KEY_BYTES)} ${key.slice(-64)}` : key);
  // V8 copies a short piece of a text, but a long one would keep all of the text alive in the cache.
  // Padding makes a copy.
  const judgeShort = memoByKey(judgeKey);
  const judgePadded = memoByKey((padded) => judgeKey(padded.slice(1)));
  const judge = (key: string): Secrecy =>
    key.length < 13 ? judgeShort(key) : judgePadded(` ${key}`);
  const patterns = (scrub.patterns ?? []).map(
    (pattern) => new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, '')}g`),
  );

  const personal = scrub.personal ? compilePersonal(scrub.personal, except, judge) : undefined;
  const searchesAll = patterns.length > 0 || personal !== undefined;

  function text(whole: string, bytes: number, more?: Finder): string {
    const long = whole.length > bytes + MARGIN;
    const read = long ? whole.slice(0, bytes + MARGIN) + CUT : whole;
    const signs = read.length < SHORTEST_SHAPE ? 0 : signsIn(read);
    if (!signs && !more && !long && !searchesAll) return cutText(whole, bytes);

    const found: Span[] = [];
    if (signs) findSecrets(read, signs, found, personal?.judge ?? judge);
    if (signs & (PUNCTUATION | QUOTES | ANNOUNCED | LABEL) && !driverValues)
      findDriverValues(read, found);
    more?.(read, found);
    personal?.find(read, found);
    for (const pattern of patterns) {
      for (const { 0: match, index: start } of read.matchAll(pattern)) {
        if (match) found.push({ start, end: start + match.length });
      }
    }
    if (!long) return cutText(found.length > 0 ? replaceSpans(read, found) : read, bytes);
    const start = firstBytes(replaceSpans(read, found, bytes), bytes);
    return `${start.replace(/[\ud800-\udbff]$/, '')} ${TRUNCATED}`;
  }

  const frames = (trace: string, bytes: number): string =>
    patterns.length > 0 || isUnusual(trace) ? text(trace, bytes) : cutText(trace, bytes);

  const recurring = memoByKey((whole) => text(whole, limits.string), KEY_BYTES);

  const keyInfo = memoByKey((key): KeyInfo => {
    const name = key === '__proto__' ? '___proto__' : text(key, KEY_BYTES);
    const secrecy = judgeKey(key);
    return {
      secret: isSecret(secrecy),
      secrecy,
      suspect: secrecy !== 'none' || dependsOnNeighbours(key),
      alias: name === key ? undefined : name,
      reserved: key === 'time' || key === 'level' || key === 'msg',
    };
  });

  const isSecretKey = (key: string): boolean => isSecret(judge(key));
  const replace = compileReplace(scrub, personal);
  return {
    limits,
    isSecretKey,
    judge,
    keyInfo,
    text,
    recurring,
    frames,
    replace,
    driverValues,
    personal: !!personal,
  };
}

function compileReplace(
  { paths = [], functions = [] }: ScrubOptions,
  personal: Personal | undefined,
): Rules['replace'] {
  if (paths.length === 0 && functions.length === 0 && !personal) return undefined;
  const isSecretPlace = placeMatcher(paths);
  return (key, value, path, holder) => {
    if (isSecretPlace(path)) return FILTERED;
    try {
      const shown = functions.reduce((current, scrub) => {
        const replacement = scrub(key, current, [...path]);
        return replacement === undefined ? current : replacement;
      }, value);
      return personal && shown === value ? personal.replace(value, path, holder) : shown;
    } catch {
      return FILTERED;
    }
  };
}

/** The rules of one logger, which hides more places than the rest. */
export function withPaths(rules: Rules, paths: readonly string[]): Rules {
  const isSecretPlace = placeMatcher(paths);
  const others = rules.replace ?? ((_key, value) => value);
  return {
    ...rules,
    replace: (key, value, path, holder) =>
      isSecretPlace(path) ? FILTERED : others(key, value, path, holder),
  };
}

export const DEFAULT_RULES: Rules = compileRules({}, DEFAULT_LIMITS);
