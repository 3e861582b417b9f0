import {
  CLOSE_BRACE,
  COLON,
  COMMA,
  DOT,
  INVALID,
  isDigit,
  QUOTE,
  skipColon,
  skipRestOfString,
  skipSpace,
  skipValue,
  ZERO,
} from './json-syntax.js';
import { hashOf, Known, skipPlainWords, WORD } from './words.js';

const ABSENT = -1;
const MAX_CACHED_BYTES = 128;
const CACHE_BITS = 12;
const MISSES_TO_REPLACE = 61;
/** A double holds this many digits exactly, so one division rounds as `JSON.parse` does. */
const MAX_EXACT_DIGITS = 15;
const MINUTE_BYTES = '2026-03-01T12:00:'.length;
const LETTER_Z = 0x5a;

interface Key {
  /** Its quotes and its colon included, with its slot as the meaning. */
  bytes: Known<number>;
  /** The keys that followed it the last times. Lines repeat their order, so these are tried first. */
  next: Key | undefined;
  otherNext: Key | undefined;
}

/**
 * `JSON.parse` for a few top-level fields. It checks the whole line, but builds a value only when
 * asked for it, which is where the commands get their speed (bench/command.js).
 */
export class FieldPicker {
  readonly #names: string[];
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #keys = cache<Key>();
  /** Levels, methods and routes repeat, and comparing bytes is cheaper than making a string. */
  readonly #texts = cache<Known<string>>();
  #misses = 0;
  #firstKey: Key | undefined;
  #minute: Known<number> | undefined;
  #bytes: Buffer = Buffer.alloc(0);
  #view: DataView = new DataView(this.#bytes.buffer);

  /** A field's slot is its index in `names`. */
  constructor(names: string[]) {
    this.#names = [...names];
    this.#starts = new Int32Array(names.length);
    this.#ends = new Int32Array(names.length);
  }

  /** Takes a line from its opening brace, and returns whether it is one valid JSON object with keys. */
  scan(bytes: Buffer, start: number, end: number): boolean {
    const starts = this.#starts;
    for (let slot = 0; slot < starts.length; slot++) starts[slot] = ABSENT;
    if (bytes !== this.#bytes) {
      this.#bytes = bytes;
      this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    const view = this.#view;

    let previous: Key | undefined;
    for (let at = start + 1; ; at++) {
      let key = previous === undefined ? this.#firstKey : previous.next;
      if (key === undefined || !key.bytes.isAt(view, at, end)) {
        at = skipSpace(bytes, at);
        key = this.#unexpectedKey(at, end, previous);
      }
      let slot;
      if (key !== undefined) {
        slot = key.bytes.meaning;
        at += key.bytes.length;
        previous = key;
      } else {
        const keyEnd = bytes[at] === QUOTE ? skipRestOfString(bytes, at + 1) : INVALID;
        if (keyEnd === INVALID) return false;
        slot = this.#slotOfKey(at, keyEnd);
        at = skipColon(bytes, keyEnd);
        if (at === INVALID) return false;
      }

      if (bytes[at] !== QUOTE) at = skipSpace(bytes, at);
      if (slot !== ABSENT) starts[slot] = at;
      if (bytes[at] === QUOTE) {
        at = skipPlainWords(view, at + 1, end);
        at = bytes[at] === QUOTE ? at + 1 : skipRestOfString(bytes, at);
      } else {
        at = skipValue(bytes, at, 0);
      }
      if (at === INVALID) return false;
      if (slot !== ABSENT) this.#ends[slot] = at;

      if (bytes[at] === COMMA) continue;
      at = skipSpace(bytes, at);
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_BRACE && skipSpace(bytes, at + 1) === end;
    }
  }

  has(slot: number): boolean {
    return this.#starts[slot] !== ABSENT;
  }

  isText(slot: number): boolean {
    const start = this.#starts[slot]!;
    return start !== ABSENT && this.#bytes[start] === QUOTE;
  }

  /** Of a field that the line has. */
  hash(slot: number): number {
    return hashOf(this.#view, this.#starts[slot]!, this.#ends[slot]!);
  }

  /** The value in the line last scanned, or undefined. */
  value(slot: number): unknown {
    const start = this.#starts[slot]!;
    return start === ABSENT ? undefined : this.#valueAt(start, this.#ends[slot]!);
  }

  /** The value as a time in ms, or NaN. Lines in a row mostly share a minute, which is parsed once. */
  time(slot: number): number {
    if (!this.isText(slot)) return NaN;
    const bytes = this.#bytes;
    const start = this.#starts[slot]! + 1;
    const end = this.#ends[slot]! - 1;
    const minuteEnd = start + MINUTE_BYTES;
    const isUtc =
      minuteEnd < end - 1 && bytes[end - 1] === LETTER_Z && bytes[minuteEnd - 1] === COLON;
    const seconds = isUtc ? this.#decimal(minuteEnd, end - 1) : NaN;
    if (!(seconds < 60)) return Date.parse(this.value(slot) as string);
    if (!this.#minute?.isAt(this.#view, start, end)) {
      const ms = Date.parse(`${bytes.toString('latin1', start, minuteEnd)}00Z`);
      this.#minute = new Known(this.#view, start, minuteEnd, ms);
    }
    return this.#minute.meaning + Math.round(seconds * 1e6) / 1000;
  }

  /** Undefined for a key that is invalid, or that is not remembered. */
  #unexpectedKey(at: number, end: number, previous: Key | undefined): Key | undefined {
    const [bytes, view] = [this.#bytes, this.#view];
    if (previous?.otherNext?.bytes.isAt(view, at, end)) return previous.otherNext;
    const keyEnd = bytes[at] === QUOTE ? skipRestOfString(bytes, at + 1) : INVALID;
    const length = keyEnd + 1 - at;
    if (bytes[keyEnd] !== COLON || length < WORD || length > MAX_CACHED_BYTES) return undefined;

    const hash = hashOf(view, at, keyEnd + 1) >>> (32 - CACHE_BITS);
    let key = this.#keys[hash];
    if (!key?.bytes.isAt(view, at, end)) {
      if (key && !this.#mayReplace()) return undefined;
      // Otherwise a log with ever new keys would keep them all, each linked to the next.
      if (key) key.next = key.otherNext = undefined;
      const known = new Known(view, at, keyEnd + 1, this.#slotOfKey(at, keyEnd));
      key = this.#keys[hash] = { bytes: known, next: undefined, otherNext: undefined };
    }
    if (previous === undefined) return (this.#firstKey = key);
    if (previous.next !== key) previous.otherNext = previous.next;
    return (previous.next = key);
  }

  /** Ids never repeat, and would only make garbage. What does repeat soon gets its turn. */
  #mayReplace(): boolean {
    this.#misses = (this.#misses + 1) % MISSES_TO_REPLACE;
    return this.#misses === 0;
  }

  #slotOfKey(start: number, end: number): number {
    return this.#names.indexOf(this.#parse(start, end) as string);
  }

  #valueAt(start: number, end: number): unknown {
    if (this.#bytes[start] === QUOTE) return this.#text(start, end);
    const number = this.#decimal(start, end);
    return Number.isNaN(number) ? this.#parse(start, end) : number;
  }

  #text(start: number, end: number): unknown {
    if (end - start < WORD || end - start > MAX_CACHED_BYTES) return this.#parse(start, end);
    const view = this.#view;
    const hash = hashOf(view, start, end) >>> (32 - CACHE_BITS);
    const known = this.#texts[hash];
    if (known?.isAt(view, start, end)) return known.meaning;
    const inside = this.#bytes.toString('utf8', start + 1, end - 1);
    const text = inside.includes('\\') ? (this.#parse(start, end) as string) : inside;
    if (!known || this.#mayReplace()) this.#texts[hash] = new Known(view, start, end, text);
    return text;
  }

  /** NaN unless the bytes are a short number without a sign or an exponent. */
  #decimal(start: number, end: number): number {
    if (end - start > MAX_EXACT_DIGITS) return NaN;
    const bytes = this.#bytes;
    let digits = 0;
    let divisor = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at]!;
      if (isDigit(byte)) {
        digits = digits * 10 + (byte - ZERO);
        divisor *= 10;
      } else if (byte === DOT) {
        divisor = 1;
      } else {
        return NaN;
      }
    }
    return divisor === 0 ? digits : digits / divisor;
  }

  #parse(start: number, end: number): unknown {
    return JSON.parse(this.#bytes.toString('utf8', start, end));
  }
}

function cache<Item>(): (Item | undefined)[] {
  return Array.from<Item | undefined>({ length: 2 ** CACHE_BITS });
}
