import type { Entry } from '../line/entry.js';
import type { Group } from '../tally/groups.js';
import type { Work } from '../tally/work.js';

const MAX_BYTES = 12 * 2 ** 20;
/** How much of a full sample stays, to make room. */
const THINNING = 0.7;

export class Row {
  selected: boolean;
  /** How many requests it stands for: by its `sample_rate`, and at the end by its chance to be kept. */
  weight: number;
  readonly group: Group;
  readonly duration: number;
  readonly time: number;
  readonly priority: number;
  readonly #bytes: Buffer;
  start = 0;
  end = 0;

  constructor(work: Work, group: Group, selected: boolean, priority: number, bytes: Buffer) {
    this.selected = selected;
    this.weight = work.weight;
    this.group = group;
    this.duration = work.duration;
    this.time = work.line.time;
    this.priority = priority;
    this.#bytes = bytes;
  }

  entry(): Entry {
    return JSON.parse(this.#bytes.toString('utf8', this.start, this.end)) as Entry;
  }
}

/**
 * A fair sample of lines, of a fixed size: all of them while they fit. Each line draws a priority,
 * and those under a threshold stay. They are kept as bytes, so what is in them costs no memory.
 */
export class Sample {
  readonly #maxLines: number;
  readonly #random: () => number;
  readonly #bytes = Buffer.allocUnsafeSlow(MAX_BYTES);
  #used = 0;
  #kept: Row[] = [];
  #threshold = 1;

  constructor(maxLines: number) {
    this.#maxLines = maxLines;
    this.#random = seededRandom(maxLines);
  }

  get isComplete(): boolean {
    return this.#threshold === 1;
  }

  offer(work: Work, group: Group, selected: boolean): void {
    const priority = this.#random() / work.weight;
    if (priority >= this.#threshold) return;
    const json = work.line.jsonBytes();
    while (this.#kept.length === this.#maxLines || this.#used + json.length > MAX_BYTES) {
      this.#thin();
      if (priority >= this.#threshold) return;
    }
    const row = new Row(work, group, selected, priority, this.#bytes);
    this.#bytes.set(json, (row.start = this.#used));
    row.end = this.#used += json.length;
    this.#kept.push(row);
  }

  /** For when all lines have been offered. */
  rows(): Row[] {
    for (const row of this.#kept) row.weight = Math.max(row.weight, 1 / this.#threshold);
    return this.#kept;
  }

  #thin(): void {
    this.#threshold *= THINNING;
    this.#kept = this.#kept.filter((line) => line.priority < this.#threshold);
    this.#used = 0;
    for (const line of this.#kept) {
      this.#bytes.copyWithin(this.#used, line.start, line.end);
      line.end += this.#used - line.start;
      line.start = this.#used;
      this.#used = line.end;
    }
  }
}

/** Between 0 and 1, and the same in every run, so that the same log gives the same answer. */
function seededRandom(seed: number): () => number {
  let counter = seed;
  return () => {
    let bits = (counter = (counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
}
