// Steps over JSON in a buffer, checking its syntax and building nothing. Each function takes the
// offset where something starts, and returns the offset after it, or INVALID. None needs the
// offset of the line's end: the CR or LF that stands there is accepted nowhere.

export const INVALID = -1;

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
const BACKSLASH = 0x5c;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const PLUS = 0x2b;
const MINUS = 0x2d;
const SPACE = 0x20;
const TAB = 0x09;
const LETTER_E = 0x65;
const LETTER_U = 0x75;
const LOWER_CASE = 0x20;

/** Far deeper than a logger writes, and far shallower than the call stack. */
const MAX_DEPTH = 500;

const IS_PLAIN = byteTable((char) => char >= ' ' && char !== '"' && char !== '\\');
const IS_ESCAPE = byteTable((char) => '"\\/bfnrt'.includes(char));
const IS_HEX = byteTable((char) => /[\da-f]/i.test(char));
const WORDS = ['true', 'false', 'null'].map((word) => Buffer.from(word));

export function skipSpace(bytes: Buffer, at: number): number {
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

/** Steps over the inside of a string, up to its first quote, backslash or control character. */
function skipPlain(bytes: Buffer, at: number): number {
  while (IS_PLAIN[bytes[at]!] === 1) at++;
  return at;
}

/** Unlike the others, starts anywhere after the opening quote. */
export function skipRestOfString(bytes: Buffer, at: number): number {
  for (;;) {
    at = skipPlain(bytes, at);
    if (bytes[at] === QUOTE) return at + 1;
    if (bytes[at++] !== BACKSLASH) return INVALID;
    if (bytes[at] === LETTER_U) {
      for (let digit = 0; digit < 4; digit++) if (!IS_HEX[bytes[++at]!]) return INVALID;
    } else if (!IS_ESCAPE[bytes[at]!]) {
      return INVALID;
    }
    at++;
  }
}

/** Steps over the colon after a key, with the space around it. */
export function skipColon(bytes: Buffer, at: number): number {
  if (at === INVALID) return INVALID;
  at = skipSpace(bytes, at);
  return bytes[at] === COLON ? skipSpace(bytes, at + 1) : INVALID;
}

export function skipValue(bytes: Buffer, at: number, depth: number): number {
  const first = bytes[at]!;
  if (first === QUOTE) return skipRestOfString(bytes, at + 1);
  if (isDigit(first)) return skipNumber(bytes, at);
  if (first === OPEN_BRACE) return skipItems(bytes, at, CLOSE_BRACE, depth + 1);
  if (first === OPEN_BRACKET) return skipItems(bytes, at, CLOSE_BRACKET, depth + 1);
  if (first === MINUS) return skipNumber(bytes, at + 1);
  for (const word of WORDS) if (startsWith(bytes, at, word)) return at + word.length;
  return INVALID;
}

export function startsWith(bytes: Buffer, at: number, word: Buffer): boolean {
  for (let index = 0; index < word.length; index++) {
    if (bytes[at + index] !== word[index]) return false;
  }
  return true;
}

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function skipItems(bytes: Buffer, at: number, close: number, depth: number): number {
  if (depth > MAX_DEPTH) return INVALID;
  at = skipSpace(bytes, at + 1);
  if (bytes[at] === close) return at + 1;
  for (;;) {
    if (close === CLOSE_BRACE) {
      if (bytes[at] !== QUOTE) return INVALID;
      at = skipColon(bytes, skipRestOfString(bytes, at + 1));
      if (at === INVALID) return INVALID;
    }
    at = skipValue(bytes, at, depth);
    if (at === INVALID) return INVALID;
    at = skipSpace(bytes, at);
    if (bytes[at] !== COMMA) return bytes[at] === close ? at + 1 : INVALID;
    at = skipSpace(bytes, at + 1);
  }
}

function skipNumber(bytes: Buffer, at: number): number {
  at = bytes[at] === ZERO ? at + 1 : skipDigits(bytes, at);
  if (at !== INVALID && bytes[at] === DOT) at = skipDigits(bytes, at + 1);
  if (at === INVALID || (bytes[at]! | LOWER_CASE) !== LETTER_E) return at;
  const signed = bytes[at + 1] === PLUS || bytes[at + 1] === MINUS;
  return skipDigits(bytes, at + (signed ? 2 : 1));
}

function skipDigits(bytes: Buffer, start: number): number {
  let at = start;
  while (isDigit(bytes[at]!)) at++;
  return at === start ? INVALID : at;
}

function byteTable(test: (char: string) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(test(String.fromCharCode(byte))));
}
