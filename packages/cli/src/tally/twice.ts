// A service that is moving to canonlog has two request loggers for a while, and so two lines for a request.
import type { Entry } from '../line/entry.js';
import { F, Line } from '../line/line.js';
import type { Visitor } from '../reader.js';

const REMEMBERED = 2 ** 16;
const MAX_HELD_LINES = 2000;
const MAX_HELD_BYTES = 2 ** 21;
/** A key has the low bits of the second beside a hash of 32 bits, so that a double holds it exactly. */
const SECONDS = 2 ** 20;

interface Held {
  entry: Entry;
  size: number;
  /** How many of canonlog's requests came before it. */
  position: number;
}

/**
 * Passes lines on, but not another logger's line of a request that canonlog logged too: one with the
 * same method, path and status, within a second. Such lines are held back, since either may come first.
 */
export class OnceEach implements Visitor {
  duplicates = 0;
  readonly #next: Visitor;
  readonly #line = new Line();
  #held: Held[] = [];
  #heldBytes = 0;
  /** The keys of canonlog's last requests. They go into `#unpaired` only once another logger shows up. */
  readonly #keys = new Float64Array(REMEMBERED);
  readonly #unpaired = new Map<number, number>();
  #count = 0;
  #indexed = 0;

  constructor(next: Visitor) {
    this.#next = next;
  }

  line(line: Line, size: number): void {
    if (!line.isOthers) {
      if (line.has(F.status))
        this.#keys[this.#count++ % REMEMBERED] = keyOf(line, Math.floor(line.time / 1000));
      return this.#next.line(line, size);
    }
    this.#held.push({ entry: line.entry(), size, position: this.#count });
    this.#heldBytes += size;
    if (this.#held.length > MAX_HELD_LINES || this.#heldBytes > MAX_HELD_BYTES)
      this.#release(Math.ceil(this.#held.length / 4));
  }

  text(text: string, time: number): void {
    this.#next.text?.(text, time);
  }

  end(): void {
    this.#release(this.#held.length);
  }

  #release(count: number): void {
    for (const { entry, size, position } of this.#held.splice(0, count)) {
      this.#heldBytes -= size;
      this.#line.set(entry, true);
      if (this.#count > 0 && entry.status !== undefined && this.#pair(position)) this.duplicates++;
      else this.#next.line(this.#line, size);
    }
  }

  #pair(position: number): boolean {
    const unpaired = this.#unpaired;
    if (unpaired.size > 2 * REMEMBERED) unpaired.clear();
    this.#indexed = Math.max(this.#indexed, this.#count - REMEMBERED);
    for (; this.#indexed < this.#count; this.#indexed++) {
      const key = this.#keys[this.#indexed % REMEMBERED]!;
      unpaired.set(key, (unpaired.get(key) ?? 0) + 1);
    }
    // morgan's short formats have no time, so the lines on either side lend theirs.
    const { time } = this.#line;
    const around = [position - 1, position].map((at) => this.#keys[at % REMEMBERED]! % SECONDS);
    // The oldest first, which leaves the newer ones for the lines that follow.
    const key = (Number.isNaN(time) ? around : [Math.floor(time / 1000)])
      .flatMap((second) => [second - 1, second, second + 1])
      .map((near) => keyOf(this.#line, near))
      .find((near) => unpaired.get(near));
    if (key !== undefined) unpaired.set(key, unpaired.get(key)! - 1);
    return key !== undefined;
  }
}

function keyOf(line: Line, second: number): number {
  const hash = (line.hash(F.path) ?? 0) ^ (line.hash(F.method) ?? 0) ^ line.hash(F.status)!;
  return (hash >>> 0) * SECONDS + (second % SECONDS);
}
