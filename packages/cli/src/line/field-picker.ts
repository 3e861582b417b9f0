import {
  BACKSLASH,
  CLOSE_BRACE,
  COMMA,
  DOT,
  INVALID,
  isDigit,
  QUOTE,
  skipColon,
  skipPlain,
  skipRestOfString,
  skipSpace,
  skipValue,
  startsWith,
  ZERO,
} from './json-syntax.js';

const ABSENT = -1;
const MAX_CACHED_BYTES = 128;
const CACHE_SLOTS = 2 ** 12;
/** A double holds this many digits exactly, so one division rounds as `JSON.parse` does. */
const MAX_EXACT_DIGITS = 15;
const MINUTE_BYTES = '2026-03-01T12:00:'.length;
const LETTER_Z = 0x5a;

/**
 * `JSON.parse` for a few top-level fields. It checks the whole line, but builds a value only when
 * asked for it, which is where `stats` gets its speed (bench/command.js).
 */
export class FieldPicker {
  readonly #names: string[];
  readonly #keys: Buffer[];
  /** The slots of the keys, by their length in bytes. */
  readonly #slotsByLength: number[][];
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  /** Levels, methods and routes repeat, and comparing bytes is cheaper than making a string. */
  readonly #texts = Array.from({ length: CACHE_SLOTS }, () => '');
  #bytes: Buffer = Buffer.alloc(0);
  readonly #minute = Buffer.alloc(MINUTE_BYTES);
  #minuteMs = NaN;

  constructor(names: string[]) {
    this.#names = [...new Set(names)];
    this.#keys = this.#names.map((name) => Buffer.from(name));
    const longest = Math.max(...this.#keys.map((key) => key.length));
    this.#slotsByLength = Array.from({ length: longest + 1 }, () => []);
    this.#keys.forEach((key, slot) => this.#slotsByLength[key.length]!.push(slot));
    this.#starts = new Int32Array(this.#keys.length);
    this.#ends = new Int32Array(this.#keys.length);
  }

  slotOf(name: string): number {
    return this.#names.indexOf(name);
  }

  /** Takes a line from its opening brace, and returns whether it is one valid JSON object. */
  scan(bytes: Buffer, start: number, end: number): boolean {
    const starts = this.#starts;
    for (let slot = 0; slot < starts.length; slot++) starts[slot] = ABSENT;
    this.#bytes = bytes;

    let at = skipSpace(bytes, start + 1);
    if (bytes[at] === CLOSE_BRACE) return skipSpace(bytes, at + 1) === end;
    for (;;) {
      if (bytes[at] !== QUOTE) return false;
      const plainEnd = skipPlain(bytes, at + 1);
      const isPlain = bytes[plainEnd] === QUOTE;
      const keyEnd = isPlain ? plainEnd + 1 : skipRestOfString(bytes, plainEnd);
      const valueStart = skipColon(bytes, keyEnd);
      if (valueStart === INVALID) return false;
      const slot = isPlain
        ? this.#slotOfKey(bytes, at + 1, plainEnd)
        : this.slotOf(this.#parse(at, keyEnd) as string);

      at = skipValue(bytes, valueStart, 0);
      if (at === INVALID) return false;
      if (slot !== ABSENT) {
        starts[slot] = valueStart;
        this.#ends[slot] = at;
      }
      at = skipSpace(bytes, at);
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_BRACE && skipSpace(bytes, at + 1) === end;
      at = skipSpace(bytes, at + 1);
    }
  }

  has(slot: number): boolean {
    return this.#starts[slot] !== ABSENT;
  }

  /** The value as a time in ms, or NaN. Lines in a row mostly share a minute, which is parsed once. */
  time(slot: number): number {
    if (!this.isText(slot)) return NaN;
    const bytes = this.#bytes;
    const start = this.#starts[slot]! + 1;
    const end = this.#ends[slot]! - 1;
    const seconds =
      bytes[end - 1] === LETTER_Z && isDigit(bytes[start + MINUTE_BYTES]!)
        ? this.#decimal(start + MINUTE_BYTES, end - 1)
        : undefined;
    if (seconds === undefined || seconds >= 60) return Date.parse(this.value(slot) as string);
    if (!startsWith(bytes, start, this.#minute)) {
      bytes.copy(this.#minute, 0, start, start + MINUTE_BYTES);
      this.#minuteMs = Date.parse(`${this.#minute.toString('latin1')}00Z`);
    }
    return this.#minuteMs + Math.round(seconds * 1e6) / 1000;
  }

  isText(slot: number): boolean {
    const start = this.#starts[slot]!;
    return start !== ABSENT && this.#bytes[start] === QUOTE;
  }

  /** The value in the line last scanned, or undefined. */
  value(slot: number): unknown {
    const start = this.#starts[slot]!;
    if (start === ABSENT) return undefined;
    const end = this.#ends[slot]!;
    const quick =
      this.#bytes[start] === QUOTE
        ? this.#asciiText(start + 1, end - 1)
        : this.#decimal(start, end);
    return quick ?? this.#parse(start, end);
  }

  #slotOfKey(bytes: Buffer, start: number, end: number): number {
    if (end - start >= this.#slotsByLength.length) return ABSENT;
    const slots = this.#slotsByLength[end - start]!;
    for (let index = 0; index < slots.length; index++) {
      if (startsWith(bytes, start, this.#keys[slots[index]!]!)) return slots[index]!;
    }
    return ABSENT;
  }

  #asciiText(start: number, end: number): string | undefined {
    if (end - start > MAX_CACHED_BYTES) return undefined;
    const bytes = this.#bytes;
    let hash = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at]!;
      if (byte > 0x7f || byte === BACKSLASH) return undefined;
      hash = (hash * 31 + byte) & (CACHE_SLOTS - 1);
    }
    const cached = this.#texts[hash]!;
    let same = cached.length === end - start;
    for (let at = start; same && at < end; at++) same = cached.charCodeAt(at - start) === bytes[at];
    return same ? cached : (this.#texts[hash] = bytes.toString('latin1', start, end));
  }

  #decimal(start: number, end: number): number | undefined {
    if (end - start > MAX_EXACT_DIGITS) return undefined;
    let digits = 0;
    let divisor = 0;
    for (let at = start; at < end; at++) {
      const byte = this.#bytes[at]!;
      if (isDigit(byte)) {
        digits = digits * 10 + (byte - ZERO);
        divisor *= 10;
      } else if (byte === DOT) {
        divisor = 1;
      } else {
        return undefined;
      }
    }
    return divisor === 0 ? digits : digits / divisor;
  }

  #parse(start: number, end: number): unknown {
    return JSON.parse(this.#bytes.toString('utf8', start, end));
  }
}
