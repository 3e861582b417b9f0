import { decoderFor, SNIFF_BYTES, type Decoder } from './encoding.js';

export const MAX_LINE_MIB = 4;
const MAX_LINE_BYTES = MAX_LINE_MIB * 1024 * 1024;

const LF = 0x0a;
const CR = 0x0d;
const LINE_END = Buffer.from([LF]);

export interface LineSink {
  /** Called before the first line of a file that is read in one go. */
  begin?(name: string): void;
  /** One line of UTF-8. `bytes[end]` is always CR or LF. The bytes are reused after the call. */
  line(bytes: Buffer, start: number, end: number): void;
  /** Stands in for a line over the limit. */
  tooLong(): void;
  /** Awaited between chunks. */
  flush?(): Promise<void>;
}

/** Cuts one stream into lines, and never holds more than one of them. */
export class LineSplitter {
  readonly #sink: LineSink;
  #decode: Decoder | undefined;
  #head = Buffer.alloc(0);
  /** The start of a line whose end is in a later chunk. */
  #held = Buffer.alloc(0);
  #heldBytes = 0;
  #skipping = false;

  constructor(sink: LineSink) {
    this.#sink = sink;
  }

  async push(chunk: Buffer): Promise<void> {
    if (!this.#decode) {
      chunk = this.#head = Buffer.concat([this.#head, chunk]);
      if (chunk.length < SNIFF_BYTES) return;
      this.#decode = decoderFor(chunk);
    }
    this.#split(this.#decode(chunk));
    await this.#sink.flush?.();
  }

  /** Hands over a last line that has no line ending. */
  async end(): Promise<void> {
    if (!this.#decode) this.#split(decoderFor(this.#head)(this.#head));
    if (this.#heldBytes > 0) this.#split(LINE_END);
    await this.#sink.flush?.();
  }

  #split(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(LF); end !== -1; end = chunk.indexOf(LF, start)) {
      if (this.#heldBytes > 0 || this.#skipping) {
        this.#hold(chunk.subarray(start, end + 1));
        if (!this.#skipping) this.#emit(this.#held, 0, this.#heldBytes - 1);
        this.#heldBytes = 0;
        this.#skipping = false;
      } else {
        this.#emit(chunk, start, end);
      }
      start = end + 1;
    }
    this.#hold(chunk.subarray(start));
  }

  #hold(part: Buffer): void {
    if (this.#skipping) return;
    const size = this.#heldBytes + part.length;
    if (size > MAX_LINE_BYTES) {
      this.#skipping = true;
      this.#heldBytes = 0;
      this.#sink.tooLong();
      return;
    }
    if (size > this.#held.length) {
      this.#held = Buffer.concat([this.#held], Math.min(2 * size, MAX_LINE_BYTES));
    }
    this.#heldBytes += part.copy(this.#held, this.#heldBytes);
  }

  #emit(bytes: Buffer, start: number, end: number): void {
    while (end > start && bytes[end - 1] === CR) end--;
    // Truncating a file under its writer leaves zeros, and `cat` leaves marks between files.
    while (bytes[start] === 0) start++;
    while (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) {
      start += 3;
    }
    this.#sink.line(bytes, start, end);
  }
}
