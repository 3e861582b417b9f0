// The default format's line, written straight into bytes. It is the hot path: joining strings and
// then converting them costs twice as much (`npm run bench -- calls`).
import { type Format, builtInFormat } from '../model/contracts.js';
import { type Fields, type LogEvent, NO_FIELDS, type Value, isList } from '../model/event.js';
import type { Level } from '../model/level.js';
import { escapeControls } from '../values/text.js';
import { isoTime } from './time.js';

const [QUOTE, BACKSLASH, COMMA, COLON, ZERO, DELETE] = [0x22, 0x5c, 0x2c, 0x3a, 0x30, 0x7f];
const POINT = 0x2e;
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, NEWLINE] = [
  0x7b, 0x7d, 0x5b, 0x5d, 0x0a,
];

/** Longer text is copied faster by Node than by a loop. */
const SHORT_TEXT = 96;

/** Room for the punctuation around a value, and for any number. */
const SLACK = 64;

const TIME_START = '{"time":"'.length;
const MILLISECONDS_START = TIME_START + '2026-01-01T00:00:00.'.length;

const PLAIN = Symbol.for('canonlog.plainJson');

export function plainJson(): Format {
  const line = new JsonLine();
  const format: Format = (event, context) => line.text(event, context?.microseconds ?? false);
  return builtInFormat('json', Object.assign(format, { [PLAIN]: true }));
}

/** Whether a `JsonLine` gives the same lines as `format`. */
export function isPlainJson(format: Format): boolean {
  return PLAIN in format;
}

export class JsonLine {
  private bytes = Buffer.allocUnsafeSlow(2048);
  private memory = this.bytes.buffer;
  /** Making a view costs as much as writing a field, so those of the usual lengths are kept. */
  private readonly views = Array.from<Uint8Array | undefined>({ length: 512 });
  /** The start of the last line, with its time and level, stays in place for the next. */
  private head = { second: Number.NaN, level: 'info' as Level, end: 0 };
  /** Lines of one scope share their metadata object until it changes. */
  private metadata = NO_FIELDS;
  private metadataBytes: Uint8Array | undefined;

  /** The line with its newline. The bytes are valid until the next call. */
  encode(event: LogEvent, microseconds: boolean): Uint8Array {
    let at = this.writeHead(event, microseconds);
    if (event.message !== undefined)
      at = this.writeText(event.message, this.writeAscii(',"msg":', at));
    at = this.writeMembers(event.fields, this.writeMetadata(event.metadata, at));
    this.bytes[at++] = CLOSE_OBJECT;
    this.bytes[at++] = NEWLINE;
    if (at >= this.views.length) return new Uint8Array(this.memory, 0, at);
    return (this.views[at] ??= new Uint8Array(this.memory, 0, at));
  }

  text(event: LogEvent, microseconds: boolean): string {
    const { length } = this.encode(event, microseconds);
    return this.bytes.toString('utf8', 0, length - 1);
  }

  private writeHead({ time, level }: LogEvent, microseconds: boolean): number {
    const { head, bytes } = this;
    const second = Math.floor(time / 1000);
    if (second === head.second && level === head.level && !microseconds) {
      const milliseconds = (time - second * 1000) | 0;
      bytes[MILLISECONDS_START] = ZERO + ((milliseconds / 100) | 0);
      bytes[MILLISECONDS_START + 1] = ZERO + (((milliseconds / 10) | 0) % 10);
      bytes[MILLISECONDS_START + 2] = ZERO + (milliseconds % 10);
    } else {
      head.end = bytes.write(`{"time":"${isoTime(time, microseconds)}","level":"${level}"`);
      head.second = microseconds ? Number.NaN : second;
      head.level = level;
    }
    return head.end;
  }

  private writeMetadata(metadata: Fields, at: number): number {
    const repeated = metadata === this.metadata;
    if (repeated && this.metadataBytes) {
      const { length } = this.metadataBytes;
      if (length > 0) this.room(at, length).set(this.metadataBytes, at);
      return at + length;
    }
    const end = this.writeMembers(metadata, at);
    // Most requests log one line, so the bytes are kept only from the second.
    this.metadataBytes = repeated ? Buffer.from(this.bytes.subarray(at, end)) : undefined;
    this.metadata = metadata;
    return end;
  }

  /** `,"key":value` for each field. */
  private writeMembers(fields: Fields, start: number): number {
    let at = start;
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      this.bytes[at++] = COMMA;
      at = this.writeText(key, at);
      this.bytes[at++] = COLON;
      at = this.writeValue(fields[key] as Value, at);
    }
    return at;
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

  private writeAscii(text: string, start: number): number {
    const bytes = this.room(start, text.length);
    for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
    return start + text.length;
  }

  private writeText(text: string, start: number): number {
    const { length } = text;
    if (length > SHORT_TEXT) return this.writeEscaped(text, start);
    const bytes = this.room(start, length);
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code >= DELETE || code === QUOTE || code === BACKSLASH) {
        return this.writeEscaped(text, start);
      }
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    return at;
  }

  private writeEscaped(text: string, start: number): number {
    const quoted = JSON.stringify(text);
    const written = this.room(start, quoted.length * 6).write(quoted, start);
    // In ASCII, DEL is the only control that JSON leaves as it is.
    if (written === quoted.length && !quoted.includes('\x7f')) return start + written;
    return start + this.bytes.write(escapeControls(quoted), start);
  }

  /** The buffer, grown if need be to take `count` bytes from `at`, and some punctuation. */
  private room(at: number, count: number): Buffer {
    if (at + count + SLACK > this.bytes.length) {
      const grown = Buffer.allocUnsafeSlow((at + count + SLACK) * 2);
      this.bytes.copy(grown, 0, 0, at);
      this.bytes = grown;
      this.memory = grown.buffer;
      this.views.fill(undefined);
    }
    return this.bytes;
  }
}
