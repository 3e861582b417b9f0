// JSON written straight into bytes. It is the hot path: joining strings and then converting them
// costs twice as much (`npm run bench -- calls`).
import { type Fields, type Value, isList } from '../model/event.js';
import { encode } from './encode.js';

const [QUOTE, BACKSLASH, COMMA, COLON, ZERO, DELETE] = [0x22, 0x5c, 0x2c, 0x3a, 0x30, 0x7f];
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = [0x7b, 0x7d, 0x5b, 0x5d];
const [POINT, NEWLINE, LETTER_N] = [0x2e, 0x0a, 0x6e];

/** Longer text is turned into bytes faster by Node than by a loop. */
const SHORT_TEXT = 32;

/** Room for the punctuation around a value, and for any number. */
const SLACK = 64;

/** Long text on its way into a line. */
const source = Buffer.allocUnsafeSlow(16_384);
const sourceWords = new DataView(source.buffer);

/** Keys recur, so each one's `,"key":` is kept, four bytes to a number. Clients choose some. */
const knownKeys = new Map<string, { readonly length: number; readonly words: number[] }>();
const MOST_KEYS = 1000;

/** Whether a character stands for itself in JSON, and is harmless on a terminal. */
function isPlainCode(code: number): boolean {
  return code >= 0x20 && code < DELETE && code !== QUOTE && code !== BACKSLASH;
}

/** The same for four ASCII bytes at once: each of the terms sets the top bit of a byte that is not. */
function isPlainWord(word: number): boolean {
  const quotes = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
  return ((quotes | (word - 0x20202020) | (word + 0x01010101)) & 0x80808080) === 0;
}

/** A buffer that grows. Each `write` method takes where to start, and returns where it ended. */
export class JsonBytes {
  bytes = Buffer.allocUnsafeSlow(2048);
  private words = new DataView(this.bytes.buffer);
  /** Making a view costs as much as writing a field, so those of the usual lengths are kept. */
  private readonly views = Array.from<Uint8Array | undefined>({ length: 1024 });

  /** The first `length` bytes, which the next write changes. */
  view(length: number): Uint8Array {
    if (length >= this.views.length) return new Uint8Array(this.words.buffer, 0, length);
    return (this.views[length] ??= new Uint8Array(this.words.buffer, 0, length));
  }

  writeBytes(bytes: Uint8Array, start: number): number {
    if (bytes.length > 0) this.room(start, bytes.length).set(bytes, start);
    return start + bytes.length;
  }

  /** `,"key":value` for each field. */
  writeMembers(fields: Fields, start: number): number {
    let at = start;
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      at = this.writeValue(fields[key] as Value, this.writeKey(key, at));
    }
    return at;
  }

  private writeKey(key: string, start: number): number {
    const known = knownKeys.get(key);
    if (!known) return this.learnKey(key, start);
    this.room(start, known.length);
    const { words } = this;
    for (let at = 0; at < known.words.length; at++) {
      words.setInt32(start + at * 4, known.words[at] as number, true);
    }
    return start + known.length;
  }

  private learnKey(key: string, start: number): number {
    this.bytes[start] = COMMA;
    const end = this.writeText(key, start + 1) + 1;
    this.bytes[end - 1] = COLON;
    const words: number[] = [];
    for (let at = start; at < end; at += 4) words.push(this.words.getInt32(at, true));
    if (knownKeys.size >= MOST_KEYS) knownKeys.clear();
    knownKeys.set(key, { length: end - start, words });
    return end;
  }

  private writeValue(value: Value, start: number): number {
    if (typeof value === 'string') return this.writeText(value, start);
    if (typeof value === 'number') return this.writeNumber(value, start);
    if (typeof value !== 'object' || value === null) return this.writeAscii(`${value}`, start);

    // Every member begins with a comma, and the first one then becomes the opening bracket.
    const list = isList(value);
    let at = start;
    if (list) {
      for (const item of value) {
        this.room(at, 1)[at] = COMMA;
        at = this.writeValue(item, at + 1);
      }
    } else {
      this.room(at, 1);
      at = this.writeMembers(value, at);
    }
    if (at === start) at++;
    const bytes = this.room(at, 1);
    bytes[start] = list ? OPEN_ARRAY : OPEN_OBJECT;
    bytes[at] = list ? CLOSE_ARRAY : CLOSE_OBJECT;
    return at + 1;
  }

  /**
   * V8 caches the text of a number, so ever-new ids and durations outlive a collection, and the
   * young generation grows to its limit: see `npm run stress`. Their digits are written directly.
   */
  private writeNumber(value: number, start: number): number {
    const whole = Math.floor(value);
    const scaled = Math.round(value * 1000);
    // Up to 15 digits, no shorter text stands for the same number.
    const plain = whole === value ? value < 1e15 : value < 1e12 && scaled / 1000 === value;
    if (!plain || value < 0) return this.writeAscii(JSON.stringify(value), start);

    const bytes = this.room(start, 0);
    let end = start + 1;
    for (let power = 10; power <= whole; power *= 10) end++;
    // Without `%`, which is a library call for numbers that are not known to be small.
    for (let at = end, rest = whole; at > start;) {
      const tens = Math.floor(rest / 10);
      bytes[--at] = ZERO + (rest - tens * 10);
      rest = tens;
    }
    if (whole === value) return end;
    bytes[end++] = POINT;
    for (let rest = (scaled - whole * 1000) | 0; rest > 0; rest = (rest % 100) * 10) {
      bytes[end++] = ZERO + ((rest / 100) | 0);
    }
    return end;
  }

  writeAscii(text: string, start: number): number {
    const bytes = this.room(start, text.length);
    for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
    return start + text.length;
  }

  writeText(text: string, start: number): number {
    const { length } = text;
    if (length > SHORT_TEXT) return this.writeLong(text, start);
    const bytes = this.room(start, length);
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (!isPlainCode(code)) return this.writeLong(text, start);
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    return at;
  }

  /** For ASCII with no escapes but those of a stack trace, which `JSON.stringify` is slow at. */
  private writeLong(text: string, start: number): number {
    const { length } = text;
    if (length * 3 > source.length || source.write(text) !== length)
      return this.writeAny(text, start);
    const bytes = this.room(start, length * 2);
    const { words } = this;
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length;) {
      const word = sourceWords.getInt32(index, true);
      if (index + 4 <= length && isPlainWord(word)) {
        words.setInt32(at, word, true);
        at += 4;
        index += 4;
        continue;
      }
      const code = source[index++] as number;
      if (code === NEWLINE || code === QUOTE || code === BACKSLASH) bytes[at++] = BACKSLASH;
      else if (!isPlainCode(code)) return this.writeAny(text, start);
      bytes[at++] = code === NEWLINE ? LETTER_N : code;
    }
    bytes[at++] = QUOTE;
    return at;
  }

  private writeAny(text: string, start: number): number {
    const quoted = encode(text);
    return start + this.room(start, quoted.length * 3).write(quoted, start);
  }

  /** The buffer, grown if need be to take `count` bytes from `at`, and some punctuation. */
  private room(at: number, count: number): Buffer {
    if (at + count + SLACK > this.bytes.length) {
      const grown = Buffer.allocUnsafeSlow((at + count + SLACK) * 2);
      this.bytes.copy(grown, 0, 0, at);
      this.bytes = grown;
      this.words = new DataView(grown.buffer);
      this.views.fill(undefined);
    }
    return this.bytes;
  }
}
