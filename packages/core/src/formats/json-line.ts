// The default format's line, whose start and metadata are reused from the line before where possible.
import { type Format, builtInFormat } from '../model/contracts.js';
import { type LogEvent, NO_FIELDS } from '../model/event.js';
import type { Level } from '../model/level.js';
import { JsonBytes } from './json-bytes.js';
import { isoTime } from './time.js';

const [ZERO, CLOSE_OBJECT, NEWLINE] = [0x30, 0x7d, 0x0a];
const MESSAGE_KEY = ',"msg":';
const MILLISECONDS_START = '{"time":"2026-01-01T00:00:00.'.length;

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
  private readonly line = new JsonBytes();
  /** The start of the last line, up to its message, stays in place for the next. */
  private readonly head = { second: Number.NaN, level: 'info' as Level, end: 0, hasKey: false };
  /** Lines of one scope share their metadata object until it changes. */
  private metadata = NO_FIELDS;
  private readonly metadataJson = new JsonBytes();
  private metadataBytes = this.metadataJson.view(0);

  /** The line with its newline. The bytes are valid until the next call. */
  encode(event: LogEvent, microseconds: boolean): Uint8Array {
    const { line, metadataJson } = this;
    let at = this.writeHead(event, microseconds);
    if (event.message !== undefined) {
      at = this.head.hasKey ? at + MESSAGE_KEY.length : line.writeAscii(MESSAGE_KEY, at);
      at = line.writeText(event.message, at);
    }
    this.head.hasKey = event.message !== undefined;
    if (event.metadata !== this.metadata) {
      this.metadataBytes = metadataJson.view(metadataJson.writeMembers(event.metadata, 0));
      this.metadata = event.metadata;
    }
    at = line.writeMembers(event.fields, line.writeBytes(this.metadataBytes, at));
    line.bytes[at++] = CLOSE_OBJECT;
    line.bytes[at++] = NEWLINE;
    return line.view(at);
  }

  text(event: LogEvent, microseconds: boolean): string {
    const { length } = this.encode(event, microseconds);
    return this.line.bytes.toString('utf8', 0, length - 1);
  }

  private writeHead({ time, level }: LogEvent, microseconds: boolean): number {
    const { head } = this;
    const { bytes } = this.line;
    const second = Math.floor(time / 1000);
    if (second === head.second && level === head.level && !microseconds) {
      const milliseconds = (time - second * 1000) | 0;
      bytes[MILLISECONDS_START] = ZERO + ((milliseconds / 100) | 0);
      bytes[MILLISECONDS_START + 1] = ZERO + (((milliseconds / 10) | 0) % 10);
      bytes[MILLISECONDS_START + 2] = ZERO + (milliseconds % 10);
    } else {
      head.end = bytes.write(`{"time":"${isoTime(time, microseconds)}","level":"${level}"`);
      head.hasKey = false;
      head.second = microseconds ? Number.NaN : second;
      head.level = level;
    }
    return head.end;
  }
}
