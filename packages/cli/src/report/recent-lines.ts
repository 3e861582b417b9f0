import type { Line } from '../line/line.js';

const MAX_BYTES = 8 * 2 ** 20;
const MAX_LINES = 2 ** 15;
const MAX_LINE_BYTES = 64_000;

/** Stand in `#lengths` for a line whose bytes are not kept. */
const END = -1;
const TOO_LONG = 0;

/**
 * The last lines of a log, by a hash of their request's id. Each overwrites the oldest, and builds
 * nothing on the heap: few of them are ever asked for.
 */
export class RecentLines {
  readonly #bytes = Buffer.allocUnsafeSlow(MAX_BYTES);
  readonly #ids = new Int32Array(MAX_LINES);
  /** Counted from the first byte ever written, which tells whether a line was overwritten. */
  readonly #starts = new Float64Array(MAX_LINES);
  readonly #lengths = new Int32Array(MAX_LINES);
  #count = 0;
  #written = 0;

  add(id: number, line: Line): void {
    const json = line.jsonBytes();
    if (json.length > MAX_LINE_BYTES) return this.#note(id, TOO_LONG);
    const room = MAX_BYTES - (this.#written % MAX_BYTES);
    if (json.length > room) this.#written += room;
    this.#bytes.set(json, this.#written % MAX_BYTES);
    this.#note(id, json.length);
    this.#written += json.length;
  }

  /** A later request may have the same id: pino-http counts from 1 in every process. */
  end(id: number): void {
    this.#note(id, END);
  }

  /** The lines of the request that is open under this id, newest first; undefined for one that is gone. */
  *of(id: number): Generator<string | undefined> {
    const next = this.#count % MAX_LINES;
    const laps = [
      [0, next],
      [next, this.#count < MAX_LINES ? next : MAX_LINES],
    ] as const;
    for (const [first, end] of laps) {
      for (let at = end; at > first;) {
        at = this.#ids.lastIndexOf(id, at - 1);
        if (at < first) break;
        const [start, length] = [this.#starts[at]!, this.#lengths[at]!];
        if (length === END) return;
        const isGone = length === TOO_LONG || start < this.#written - MAX_BYTES;
        yield isGone
          ? undefined
          : this.#bytes.toString('utf8', start % MAX_BYTES, (start % MAX_BYTES) + length);
      }
    }
  }

  #note(id: number, length: number): void {
    const at = this.#count++ % MAX_LINES;
    this.#ids[at] = id;
    this.#starts[at] = this.#written;
    this.#lengths[at] = length;
  }
}
