import type { Entry } from '../line/entry.js';
import type { Group } from '../tally/groups.js';
import type { Work } from '../tally/work.js';

const MAX_BYTES = 12 * 2 ** 20;
/** How much of a full sample stays, to make room. */
const THINNING = 0.85;

export interface Sampled {
  /** How many requests the line stands for, by its `sample_rate` and by its chance to be kept. */
  weight: number;
  group: Group;
  duration: number;
  time: number;
  entry(): Entry;
}

interface Kept extends Omit<Sampled, 'entry'> {
  priority: number;
  start: number;
  end: number;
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
  #kept: Kept[] = [];
  #threshold = 1;

  constructor(maxLines: number) {
    this.#maxLines = maxLines;
    this.#random = seededRandom(maxLines);
  }

  get isComplete(): boolean {
    return this.#threshold === 1;
  }

  offer({ line, weight, duration }: Work, group: Group): void {
    const priority = this.#random() / weight;
    if (priority >= this.#threshold) return;
    const json = line.jsonBytes();
    while (this.#kept.length === this.#maxLines || this.#used + json.length > MAX_BYTES) {
      this.#thin();
      if (priority >= this.#threshold) return;
    }
    const start = this.#used;
    this.#used += json.copy(this.#bytes, start);
    this.#kept.push({ weight, group, duration, time: line.time, priority, start, end: this.#used });
  }

  lines(): Sampled[] {
    return this.#kept.map(({ weight, group, duration, time, start, end }) => ({
      weight: Math.max(weight, 1 / this.#threshold),
      group,
      duration,
      time,
      entry: () => JSON.parse(this.#bytes.toString('utf8', start, end)) as Entry,
    }));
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
