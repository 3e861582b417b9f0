import { fromJournalFields, Envelopes } from './dialects/envelopes.js';
import { fromLogfmt } from './dialects/logfmt.js';
import { OtherLoggers } from './dialects/other-loggers.js';
import { fromPreset } from './dialects/presets.js';
import { Unreadable } from './dialects/unreadable.js';
import type { LineSink } from './input/lines.js';
import type { Entry, Fields } from './line/entry.js';
import { skipSpace, startsWith } from './line/json-syntax.js';
import { Line } from './line/line.js';
import { afterLabels, isSentence, jsonStart, logfmtStart } from './line/prefix.js';

const TIME_FIRST = Buffer.from('{"time"');
/** pino can be set to write `time` and `level` as canonlog does. These fields then tell them apart. */
const PINO_FIELDS = ['req', 'res', 'reqId', 'err', 'responseTime'];
const COLOR_RESET = /(?:\x1b\[[\d;]*m)+$/;
const LETTER_M = 0x6d;

export interface Visitor {
  line(line: Line): void;
  /** Anything that is no log line, such as a crash report or an empty line. */
  text?(text: string): void;
  tooLong?(): void;
  flush?(): Promise<void>;
}

export interface Place {
  file: string;
  line: number;
}

/** Gives every command its lines in canonlog's terms, and counts what it cannot read. */
export class Reader implements LineSink {
  readonly skipped = { foreign: 0, malformed: 0, too_long: 0, empty: 0 };
  readonly unreadable = new Unreadable();
  firstSkipped: Place | null = null;

  readonly #visitor: Visitor;
  readonly #line = new Line();
  readonly #envelopes = new Envelopes();
  readonly #otherLoggers = new OtherLoggers();
  #place: Place = { file: '', line: 0 };

  constructor(visitor: Visitor) {
    this.#visitor = visitor;
  }

  begin(file: string): void {
    this.#place = { file, line: 0 };
  }

  line(bytes: Buffer, start: number, end: number): void {
    this.#place.line++;
    if (this.#read(bytes, start, beforeColorReset(bytes, start, end), false)) return;
    this.#passOver(bytes.toString('utf8', start, end), skipSpace(bytes, start) === end);
  }

  tooLong(): void {
    this.#place.line++;
    this.skip('too_long');
    this.#visitor.tooLong?.();
  }

  async flush(): Promise<void> {
    await this.#visitor.flush?.();
  }

  /** Counts the current line as skipped. */
  skip(why: 'foreign' | 'malformed' | 'too_long'): void {
    this.skipped[why]++;
    this.firstSkipped ??= { ...this.#place };
  }

  /** Returns whether the line was dealt with. `time` is that of the envelope around it. */
  #read(bytes: Buffer, start: number, end: number, inEnvelope: boolean, time?: string): boolean {
    const line = this.#line;
    let json = jsonStart(bytes, start, end);
    while (json !== -1 && !line.scan(bytes, json, end)) json = afterLabels(bytes, start, json, end);
    if (json === -1) {
      const text = bytes.toString('utf8', start, end);
      const pairs = logfmtStart(text);
      line.prefix = text.slice(0, Math.max(pairs, 0));
      return pairs !== -1 && !isSentence(line.prefix) && this.#take(fromLogfmt(text.slice(pairs)));
    }

    line.prefix = json === start ? '' : bytes.toString('utf8', start, json);
    if (json !== start && isSentence(line.prefix)) return false;
    if (line.hasTimeAndLevel && (startsWith(bytes, json, TIME_FIRST) || !this.#isPino())) {
      this.#visitor.line(line);
      return true;
    }
    const object: Fields = line.entry();
    const content = inEnvelope ? undefined : this.#envelopes.open(object);
    if (!content) return this.#take(fromPreset(object) ?? this.#otherLoggers.read(object, time));

    const { text } = content;
    if (text === undefined || this.#readContent(text, content.time)) return true;
    if (!this.#take(fromJournalFields(object))) this.#passOver(text, text.trim() === '');
    return true;
  }

  #readContent(text: string, time: string | undefined): boolean {
    const bytes = Buffer.from(`${text}\n`);
    return this.#read(bytes, 0, bytes.length - 1, true, time);
  }

  #isPino(): boolean {
    const line = this.#line;
    const has = (name: string): boolean => line.field(name) !== undefined;
    return !has('duration_ms') && PINO_FIELDS.some(has);
  }

  #take(entry: Entry | undefined): boolean {
    if (!entry) return false;
    this.#line.set(entry);
    this.#visitor.line(this.#line);
    return true;
  }

  #passOver(text: string, isEmpty: boolean): void {
    if (isEmpty) {
      this.skipped.empty++;
    } else {
      this.skip('foreign');
      this.unreadable.add(text);
    }
    this.#visitor.text?.(text);
  }
}

/** A runner that colours whole lines ends each with an escape sequence. */
function beforeColorReset(bytes: Buffer, start: number, end: number): number {
  if (bytes[end - 1] !== LETTER_M) return end;
  const tail = bytes.toString('latin1', Math.max(start, end - 32), end);
  return end - (COLOR_RESET.exec(tail)?.[0].length ?? 0);
}
