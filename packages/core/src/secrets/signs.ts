// The cheap first test. One look at each character tells which shapes a text could hold, and most
// text could hold none. A single pattern for the same takes ten times as long.
import { isUuid } from './tokens.js';

/** `=`, `%`, `<`, an option's dash, or a colon inside a word, as in a URL. */
export const PUNCTUATION = 1;
/** A quote, a brace, or `$`. */
export const QUOTES = 2;
/** Fourteen or more letters, digits, `_` and `-` in a row. */
export const LONG_WORD = 4;
/** The same, and not just hexadecimal digits and `-`, as most ids are. */
export const LONG_NON_HEX = 8;
/** Many digits in a row, or in groups. */
export const DIGITS = 16;
/** One of `ANNOUNCERS` and a space, or a number after `code`. */
export const ANNOUNCED = 32;
/** A colon and a space, which many sentences have. */
export const LABEL = 64;

/** The ends of `Bearer`, `Basic`, `password`, PostgreSQL's `row contains` and PEM's `-----BEGIN`. */
const ANNOUNCERS = /(?<=earer|asic|sword|tains|-BEGIN)/iy;
const ANNOUNCER_ENDS = ['rer', 'sic', 'ord', 'ins', 'gin'].map((end) => lastThree(end, 3));

/** What stands before a one-time code in a sentence. */
const BEFORE_CODE = /(?<=(?:code|otp)(?: is)? )/iy;

/** Kinds of character. The first four make words. */
const DIGIT = 1;
const HEX_LETTER = 2;
const OTHER_WORD = 3;
const DASH = 4;
const SPACE = 5;
const COLON = 6;
const PUNCTUATES = 7;
const QUOTING = 8;

const KINDS = new Uint8Array(128);
for (const [kind, characters] of [
  [DIGIT, '0123456789'],
  [HEX_LETTER, 'abcdefABCDEF'],
  [OTHER_WORD, 'ghijklmnopqrstuvwxyzGHIJKLMNOPQRSTUVWXYZ_'],
  [DASH, '-'],
  [SPACE, ' \t\n'],
  [COLON, ':'],
  [PUNCTUATES, '=%<'],
  [QUOTING, '"\'`{$'],
] as const) {
  for (const character of characters) KINDS[character.charCodeAt(0)] = kind;
}

const LONG = 14;

export function signsIn(text: string): number {
  if (isUuid(text)) return 0;
  let signs = 0;
  let run = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const kind = code < 128 ? (KINDS[code] as number) : 0;
    if (kind !== 0 && kind <= DASH) {
      // Two dashes start an option or a key in PEM.
      if (kind === DASH && run === 1 && text[at - 1] === '-') signs |= PUNCTUATION;
      run++;
      continue;
    }
    if (run >= 4) signs |= signsOfWord(text, at - run, at, kind);
    run = 0;
    if (kind === 0) continue;
    if (kind === PUNCTUATES) signs |= PUNCTUATION;
    else if (kind === QUOTING) signs |= QUOTES;
    else if (kind === COLON && text[at + 1] === ' ') signs |= LABEL;
    else if (kind === COLON ? mayEndKey(text, at) : text.startsWith('-', at + 1))
      signs |= PUNCTUATION;
  }
  if (run >= 4) signs |= signsOfWord(text, text.length - run, text.length, 0);
  return signs;
}

/** `next` is the kind of the character after the word. */
function signsOfWord(text: string, start: number, end: number, next: number): number {
  if (end - start >= LONG) {
    let signs = LONG_WORD;
    for (let at = start, digits = 0; at < end; at++) {
      const kind = KINDS[text.charCodeAt(at)];
      if (kind === OTHER_WORD) return signs | LONG_NON_HEX | DIGITS | ANNOUNCED;
      if (kind === HEX_LETTER) digits = 0;
      else if (++digits >= LONG) signs |= DIGITS;
    }
    return signs;
  }
  const last = text.charCodeAt(end - 1) | 32;
  if (last <= 57) {
    if (end - start === 11 && text[start + 3] === '-') return DIGITS;
    const grouped = next === SPACE && KINDS[text.charCodeAt(end + 1)] === DIGIT;
    if (grouped && /^\d{4} \d{4}/.test(text.slice(end - 4, end + 5))) return DIGITS;
    // The last letter of `code`, `otp` or `is`.
    const before = start < 2 ? 0 : text.charCodeAt(start - 2) | 32;
    if (before !== 101 && before !== 112 && before !== 115) return 0;
    BEFORE_CODE.lastIndex = start;
    return BEFORE_CODE.test(text) ? ANNOUNCED : 0;
  }
  if (next !== SPACE || !ANNOUNCER_ENDS.includes(lastThree(text, end))) return 0;
  ANNOUNCERS.lastIndex = end;
  return ANNOUNCERS.test(text) ? ANNOUNCED : 0;
}

/** The three letters before `end`, in lower case, as one number. */
function lastThree(text: string, end: number): number {
  const code = (back: number): number => text.charCodeAt(end - back) | 32;
  return (code(3) << 16) | (code(2) << 8) | code(1);
}

/** Not in a time, an IPv6 address, a port, a route's `/:id` or `file:///`. */
function mayEndKey(text: string, at: number): boolean {
  const before = text.charAt(at - 1);
  const after = text.charAt(at + 1);
  if (before === '' || before === '/' || before === ':' || after === ':') return false;
  if (after === '/') return text[at + 3] !== '/';
  if (after < '0' || after > '9') return true;
  // Before a digit, as in `"a":1`, `pin:1` and `password:1`.
  return (
    before === '"' ||
    before === "'" ||
    (before >= 'G' && (before < 'a' || before >= 'g' || text.startsWith('rd', at - 2)))
  );
}
