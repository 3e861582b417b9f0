import { isUtf8 } from 'node:buffer';
import { fromAccessLine } from './dialects/access-log.js';
import { isCrashReport } from './dialects/crashes.js';
import { criPiece } from './dialects/cri.js';
import { documentsOf, fromJournalFields, openEnvelope, outOfGoogle } from './dialects/envelopes.js';
import { toEntry } from './dialects/fields.js';
import { fromLogfmt } from './dialects/logfmt.js';
import { OtherLoggers, OTHERS_FIELDS } from './dialects/other-loggers.js';
import { fromPreset } from './dialects/presets.js';
import { levelOfStatus } from './dialects/request.js';
import { Unreadable } from './dialects/unreadable.js';
import type { HeldLine } from './input/held-line.js';
import { LINE_END, type LineSink, type Pieces } from './input/lines.js';
import type { Entry, Fields } from './line/entry.js';
import { startsWith } from './line/json-syntax.js';
import { F, Line } from './line/line.js';
import { afterLabels, isSentence, jsonStart, logfmtStart, timeIn } from './line/prefix.js';
import { scrubbed } from './line/scrub.js';
import { warn } from './terminal.js';

const TIME_FIRST = Buffer.from('{"time"');
/** pino can be set to write `time` and `level` as canonlog does, but it starts with the level. */
const LEVEL_FIRST = Buffer.from('{"level"');
/** Text for people may end as morgan's lines do, and starts with a time that has no date. */
const CLOCK = /(?:^|\| )\[?\d\d:\d\d:\d\d/;
const COLOR_RESET = /(?:\x1b\[[\d;]*m)+$/;
const LETTER_M = 0x6d;
/** A time that stands later in a text is not the text's own. */
const MAX_TIME_AT = 80;

export interface Visitor {
  /** `size` is about that of the line's bytes. */
  line(line: Line, size: number): void;
  /** Anything that is no log line. Unless it says otherwise, it is as old as the line before it. */
  text?(text: string, time: number): void;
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
  /** The lines of V8's reports, which are understood although they are no log lines. */
  crashLines = 0;

  readonly #visitor: Visitor;
  readonly #line = new Line();
  readonly #otherLoggers = new OtherLoggers();
  #place: Place = { file: '', line: 0 };
  #time = NaN;
  #size = 0;
  #chunk: Buffer | undefined;
  #chunkIsUtf8 = true;
  #hasWarned = false;

  constructor(visitor: Visitor) {
    this.#visitor = visitor;
  }

  begin(file: string): void {
    this.#place = { file, line: 0 };
    this.#hasWarned = false;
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
    this.#size = end - start;
    if (this.#read(bytes, start, beforeColorReset(bytes, start, end), pieces, time))
      this.#checkEncoding(bytes, start, end);
    else this.#passOver(bytes.toString('utf8', start, end), time);
  }

  /** Checking a whole chunk costs far less than checking each of its lines. */
  #checkEncoding(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.#chunk) this.#chunkIsUtf8 = isUtf8((this.#chunk = bytes));
    if (this.#chunkIsUtf8 || this.#hasWarned || isUtf8(bytes.subarray(start, end))) return;
    this.#hasWarned = true;
    const { file, line } = this.#place;
    warn(
      `${file ? `${file}:${line}` : 'a line'} is not UTF-8, so some characters are lost. Convert the file, as with iconv`,
    );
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
    if (json === -1) return this.#readText(bytes.toString('utf8', start, end), time);

    line.prefix = json === start ? '' : bytes.toString('utf8', start, json);
    if (json !== start && isSentence(line.prefix)) return false;
    if (line.hasTimeAndLevel && this.#isOwn(bytes, json)) {
      // Only a line that starts as canonlog's do can be trusted to be scrubbed.
      return startsWith(bytes, json, TIME_FIRST) ? this.#visit() : this.#take(line.entry(), false);
    }

    const object: Fields = line.entry();
    const documents = pieces && documentsOf(object);
    if (documents) {
      for (const one of documents) this.#readInner(JSON.stringify(one), undefined);
      return true;
    }
    const content = pieces && openEnvelope(object);
    if (!content) return this.#readObject(outOfGoogle(object), time ?? timeIn(line.prefix));
    if (content.piece) {
      const held = pieces[content.piece.stream];
      held.add(Buffer.from(content.text));
      if (content.piece.isLast) this.#readJoined(held, content.time);
    } else {
      this.#readInner(content.text, content.time, object);
    }
    return true;
  }

  #readInner(text: string, time: string | undefined, envelope: Fields = {}): void {
    const inner = Buffer.from(`${text}\n`);
    this.#size = inner.length;
    if (this.#read(inner, 0, inner.length - 1, undefined, time)) return;
    if (!this.#take(fromJournalFields(envelope), false)) this.#passOver(text, time);
  }

  #readText(text: string, timeOutside: string | undefined): boolean {
    const pairs = logfmtStart(text);
    const access = pairs === -1 ? fromAccessLine(text) : undefined;
    const prefix = (this.#line.prefix = access?.prefix ?? text.slice(0, Math.max(pairs, 0)));
    if (isSentence(prefix)) return false;
    if (pairs !== -1) return this.#take(fromLogfmt(text.slice(pairs)), false);
    if (!access || CLOCK.test(text)) return false;
    const { time = timeOutside ?? timeIn(prefix), ...fields } = access.fields;
    return this.#take(toEntry({ time, level: levelOfStatus(fields.status) }, fields), true);
  }

  /** Other loggers write the formats of Elastic and Google too, with a request in a shape of their own. */
  #readObject(object: Fields, time: string | undefined): boolean {
    const entry = fromPreset(object);
    if (!entry) return this.#take(this.#otherLoggers.read(object, time), true);
    const isOthers =
      /^https?:/.test(String(entry.path)) ||
      (entry.duration_ms === undefined && OTHERS_FIELDS.some((name) => name in entry));
    return this.#take(isOthers ? this.#otherLoggers.read(entry, time) : entry, isOthers);
  }

  /** A line of canonlog's starts with its time, unless a tool has sorted its keys. */
  #isOwn(bytes: Buffer, json: number): boolean {
    const line = this.#line;
    if (startsWith(bytes, json, LEVEL_FIRST)) return false;
    if (line.has(F.duration_ms)) return true;
    // An application may log pino's other names through canonlog.
    const telling = startsWith(bytes, json, TIME_FIRST) ? ['responseTime'] : OTHERS_FIELDS;
    return telling.every((name) => line.field(name) === undefined);
  }

  #take(entry: Entry | undefined, isOthers: boolean): boolean {
    if (!entry) return false;
    this.#line.set(scrubbed(entry), isOthers);
    return this.#visit();
  }

  #visit(): true {
    this.#time = this.#line.time || this.#time;
    this.#visitor.line(this.#line, this.#size);
    return true;
  }

  #skipTooLong(): void {
    this.skip('too_long');
    this.#visitor.tooLong?.();
  }

  #passOver(text: string, timeOutside: string | undefined): void {
    if (text.trim() === '') {
      this.skipped.empty++;
    } else if (isCrashReport(text)) {
      this.crashLines++;
    } else {
      this.skip('foreign');
      this.unreadable.add(text);
    }
    const time = timeOutside ?? timeIn(text.slice(0, MAX_TIME_AT));
    this.#visitor.text?.(text, Date.parse(time ?? '') || this.#time);
  }
}

/** A runner that colours whole lines ends each with an escape sequence. */
function beforeColorReset(bytes: Buffer, start: number, end: number): number {
  if (bytes[end - 1] !== LETTER_M) return end;
  const tail = bytes.toString('latin1', Math.max(start, end - 32), end);
  return end - (COLOR_RESET.exec(tail)?.[0].length ?? 0);
}
