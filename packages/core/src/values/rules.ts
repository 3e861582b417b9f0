import { memoByKey } from './memo.js';
import { type KeyPattern, secretKeyTest } from './secret-keys.js';
import { scrubText } from './secret-text.js';
import { FILTERED, TRUNCATED, cutText, firstBytes } from './text.js';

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

export type Path = readonly (string | number)[];

/** Returns what to log instead of `value`, or undefined to keep it. A throw filters the value. */
export type ScrubFunction = (key: string, value: unknown, path: Path) => unknown;

/** Additions to the default scrubbing. */
export interface ScrubOptions {
  /** Secret keys: whole words in any spelling, or a pattern for the key as it is. */
  keys?: readonly KeyPattern[] | undefined;
  /** Secrets inside any text. */
  patterns?: readonly RegExp[] | undefined;
  /** Secret places, from the top of the line: `params.card.holder`, `users.*.email`. */
  paths?: readonly string[] | undefined;
  functions?: readonly ScrubFunction[] | undefined;
  /** Keys that are not secret although they look it. */
  except?: readonly string[] | undefined;
}

/** What may be logged and how much of it. Every value passes these before anything else sees it. */
export interface Rules {
  readonly limits: Readonly<Limits>;
  readonly isSecretKey: (key: string) => boolean;
  /** Judges a key once, since nearly all keys recur. */
  readonly keyInfo: (key: string) => KeyInfo;
  /** Scrubs text and cuts it to `bytes`. */
  readonly text: (text: string, bytes: number) => string;
  /** The user's paths and functions as one, or undefined if there are none. */
  readonly replace: ((key: string, value: unknown, path: Path) => unknown) | undefined;
}

export interface KeyInfo {
  readonly secret: boolean;
  /** Whether its value or its neighbours may yet show it to be secret. */
  readonly suspect: boolean;
  /** What to call the key instead, when it is too long, holds a secret, or is `__proto__`. */
  readonly alias: string | undefined;
  /** Whether a line has a built-in field of this name. */
  readonly reserved: boolean;
}

const KEY_BYTES = 256;

/** Text is scrubbed this far past its limit, so that a cut cannot disguise a secret. */
const MARGIN = 320;

export function compileRules(scrub: ScrubOptions, limits: Readonly<Limits>): Rules {
  const isSecretKey = secretKeyTest(scrub.keys ?? [], scrub.except ?? []);
  const patterns = (scrub.patterns ?? []).map(
    (pattern) => new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, '')}g`),
  );

  function text(whole: string, bytes: number): string {
    const long = whole.length > bytes + MARGIN;
    // The `@` ends a URL's password that runs past the window.
    let scrubbed = scrubText(long ? `${whole.slice(0, bytes + MARGIN)}@` : whole, isSecretKey);
    for (const pattern of patterns) scrubbed = scrubbed.replace(pattern, FILTERED);
    if (!long) return cutText(scrubbed, bytes);
    // Scrubbing can shorten the text, and so bring the window's unchecked edge within the limit.
    const edge = scrubbed.lastIndexOf(FILTERED) + FILTERED.length;
    const checked = scrubbed.slice(0, Math.max(edge, scrubbed.length - MARGIN));
    return `${firstBytes(checked, bytes).replace(/[\ud800-\udbff]$/, '')} ${TRUNCATED}`;
  }

  const keyInfo = memoByKey((key): KeyInfo => {
    const name = key === '__proto__' ? '___proto__' : text(key, KEY_BYTES);
    return {
      secret:
        isSecretKey(key.slice(0, KEY_BYTES)) ||
        (key.length > KEY_BYTES && isSecretKey(key.slice(-KEY_BYTES))),
      suspect: /^(?:value|number|card|pan)$/i.test(key),
      alias: name === key ? undefined : name,
      reserved: key === 'time' || key === 'level' || key === 'msg',
    };
  });

  return { limits, isSecretKey, keyInfo, text, replace: compileReplace(scrub) };
}

function compileReplace({ paths = [], functions = [] }: ScrubOptions): Rules['replace'] {
  if (paths.length === 0 && functions.length === 0) return undefined;
  const places = paths.map((path) => path.match(/[^.[\]"']+/g) ?? []);
  return (key, value, path) => {
    if (places.some((place) => isAt(place, path, 0, 0))) return FILTERED;
    try {
      return functions.reduce((current, scrub) => {
        const replacement = scrub(key, current, [...path]);
        return replacement === undefined ? current : replacement;
      }, value);
    } catch {
      return FILTERED;
    }
  };
}

/** An array's index may be named, matched by `*`, or left out. */
function isAt(place: readonly string[], path: Path, inPlace: number, inPath: number): boolean {
  const step = path[inPath];
  if (step === undefined) return inPlace === place.length;
  if (typeof step === 'number' && inPath + 1 < path.length) {
    if (isAt(place, path, inPlace, inPath + 1)) return true;
  }
  const wanted = place[inPlace];
  return (wanted === '*' || wanted === String(step)) && isAt(place, path, inPlace + 1, inPath + 1);
}

export const DEFAULT_RULES: Rules = compileRules({}, DEFAULT_LIMITS);
