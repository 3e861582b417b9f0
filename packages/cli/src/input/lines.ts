import { decoderFor, MARK_BYTES, type Decoder } from './encoding.js';
import { HeldLine } from './held-line.js';

const LF = 0x0a;
const CR = 0x0d;
export const LINE_END = Buffer.from([LF]);

export type Stream = 'stdout' | 'stderr';

/** The lines that a container's runtime cut into pieces. Each file has its own, as several may be followed at once. */
export type Pieces = Record<Stream, HeldLine>;

export interface LineSink {
  /** Called before the first line of a file that is read in one go. */
  begin?(name: string): void;
  /** One line of UTF-8. `bytes[end]` is always CR or LF. The bytes are reused after the call. */
  line(bytes: Buffer, start: number, end: number, pieces: Pieces): void;
  /** Called after the last line of a file. */
  end(pieces: Pieces): void;
  /** Stands in for a line over the limit. */
  tooLong(): void;
  /** Awaited between chunks. */
  flush?(): Promise<void>;
}

/** Cuts one stream into lines. */
export class LineSplitter {
  readonly #sink: LineSink;
  #decode: Decoder | undefined;
  #head = Buffer.alloc(0);
  readonly #held = new HeldLine();
  readonly #pieces: Pieces = { stdout: new HeldLine(), stderr: new HeldLine() };

  constructor(sink: LineSink) {
    this.#sink = sink;
  }

  async push(chunk: Buffer): Promise<void> {
    if (!this.#decode) {
      chunk = this.#head = Buffer.concat([this.#head, chunk]);
      if (chunk.length < MARK_BYTES) return;
      this.#decode = decoderFor(chunk);
    }
    this.#split(this.#decode(chunk));
    await this.#sink.flush?.();
  }

  /** Hands over a last line that has no line ending. */
  async end(): Promise<void> {
    if (!this.#decode) this.#split(decoderFor(this.#head)(this.#head));
    if (!this.#held.isEmpty) this.#split(LINE_END);
    this.#sink.end(this.#pieces);
    await this.#sink.flush?.();
  }

  #split(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(LF); end !== -1; end = chunk.indexOf(LF, start)) {
      if (this.#held.isEmpty) {
        this.#emit(chunk, start, end);
      } else {
        this.#hold(chunk.subarray(start, end + 1));
        const line = this.#held.take();
        if (line) this.#emit(line, 0, line.length - 1);
      }
      start = end + 1;
    }
    this.#hold(chunk.subarray(start));
  }

  #hold(part: Buffer): void {
    if (this.#held.isTooLong) return;
    this.#held.add(part);
    if (this.#held.isTooLong) this.#sink.tooLong();
  }

  #emit(bytes: Buffer, start: number, end: number): void {
    while (end > start && bytes[end - 1] === CR) end--;
    // Truncating a file under its writer leaves zeros, and `cat` leaves marks between files.
    while (bytes[start] === 0) start++;
    while (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) {
      start += 3;
    }
    this.#sink.line(bytes, start, end, this.#pieces);
  }
}
