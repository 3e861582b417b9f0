import { criPiece } from './dialects/cri.js';
import { fromJournalFields, openEnvelope } from './dialects/envelopes.js';
import { fromLogfmt } from './dialects/logfmt.js';
import { OtherLoggers } from './dialects/other-loggers.js';
import { fromPreset } from './dialects/presets.js';
import { Unreadable } from './dialects/unreadable.js';
import type { HeldLine } from './input/held-line.js';
import { LINE_END, type LineSink, type Pieces } from './input/lines.js';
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
  readonly #otherLoggers = new OtherLoggers();
  #place: Place = { file: '', line: 0 };

  constructor(visitor: Visitor) {
    this.#visitor = visitor;
  }

  begin(file: string): void {
    this.#place = { file, line: 0 };
  }

  line(bytes: Buffer, start: number, end: number, pieces: Pieces): void {
    this.#place.line++;
    const piece = criPiece(bytes, start, end);
    if (!piece || (piece.isLast && pieces[piece.stream].isEmpty)) {
      return this.#readOrPassOver(bytes, start, end, pieces);
    }
    const held = pieces[piece.stream];
    if (held.isEmpty) held.add(Buffer.from(piece.prefix));
    held.add(bytes.subarray(piece.textStart, end));
    if (piece.isLast) this.#readJoined(held);
  }

  end(pieces: Pieces): void {
    for (const held of Object.values(pieces)) if (!held.isEmpty) this.#readJoined(held);
  }

  tooLong(): void {
    this.#place.line++;
    this.#skipTooLong();
  }

  async flush(): Promise<void> {
    await this.#visitor.flush?.();
  }

  /** Counts the current line as skipped. */
  skip(why: 'foreign' | 'malformed' | 'too_long'): void {
    this.skipped[why]++;
    this.firstSkipped ??= { ...this.#place };
  }

  #readOrPassOver(bytes: Buffer, start: number, end: number, pieces?: Pieces, time?: string): void {
    if (this.#read(bytes, start, beforeColorReset(bytes, start, end), pieces, time)) return;
    this.#passOver(bytes.toString('utf8', start, end), skipSpace(bytes, start) === end);
  }

  #readJoined(held: HeldLine, time?: string): void {
    held.add(LINE_END);
    const bytes = held.take();
    if (bytes) this.#readOrPassOver(bytes, 0, bytes.length - 1, undefined, time);
    else this.#skipTooLong();
  }

  /**
   * Returns whether the line was dealt with. Inside an envelope there is its `time`, and there are no
   * `pieces`, since a second envelope is not opened.
   */
  #read(bytes: Buffer, start: number, end: number, pieces?: Pieces, time?: string): boolean {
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
    const content = pieces && openEnvelope(object);
    if (!content) return this.#take(fromPreset(object) ?? this.#otherLoggers.read(object, time));

    const { text, piece } = content;
    if (piece) {
      pieces[piece.stream].add(Buffer.from(text));
      if (piece.isLast) this.#readJoined(pieces[piece.stream], content.time);
      return true;
    }
    const inner = Buffer.from(`${text}\n`);
    if (this.#read(inner, 0, inner.length - 1, undefined, content.time)) return true;
    if (!this.#take(fromJournalFields(object))) this.#passOver(text, text.trim() === '');
    return true;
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

  #skipTooLong(): void {
    this.skip('too_long');
    this.#visitor.tooLong?.();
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
