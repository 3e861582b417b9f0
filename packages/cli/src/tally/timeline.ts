import { Latency } from './latency.js';

/** Each of these times the width of a period gives the next: 1 s, 5 s, 10 s, 30 s, 1 min, up to a day. */
const STEPS = [5, 2, 3, 2, 5, 2, 3, 2, 3, 2, 2, 2];
const MAX_PERIODS = 300;

export interface Period {
  count: number;
  errors: number;
  latency: Latency | undefined;
}

/** Requests by time, in periods that grow wider as the log grows longer. */
export class Timeline {
  first = Infinity;
  last = -Infinity;
  readonly #withLatency: boolean;
  #periods = new Map<number, Period>();
  #width = 1000;
  #step = 0;
  /** The period of the line before, which is mostly that of the next. */
  #latest: Period | undefined;
  #latestIndex = NaN;

  constructor(withLatency: boolean) {
    this.#withLatency = withLatency;
  }

  add(time: number, duration: number, weight: number, isError: boolean): void {
    if (Number.isNaN(time)) return;
    if (time < this.first) this.first = time;
    if (time > this.last) this.last = time;
    if (Math.floor(time / this.#width) !== this.#latestIndex) {
      while (this.#periods.size > MAX_PERIODS) this.#widen();
      this.#latestIndex = Math.floor(time / this.#width);
      this.#latest = this.#period(this.#latestIndex);
    }
    const period = this.#latest!;
    period.count += weight;
    if (isError) period.errors += weight;
    period.latency?.add(duration, weight);
  }

  /** At most `limit` periods in a row, the empty ones included. `start` and `width` are in ms. */
  series(limit: number): { width: number; periods: (Period & { start: number })[] } {
    if (this.#periods.size === 0) return { width: this.#width, periods: [] };
    const indexOf = (time: number): number => Math.floor(time / this.#width);
    while (indexOf(this.last) - indexOf(this.first) >= limit) this.#widen();
    const periods = [];
    for (let index = indexOf(this.first); index <= indexOf(this.last); index++) {
      periods.push({ ...this.#period(index), start: index * this.#width });
    }
    return { width: this.#width, periods };
  }

  #period(index: number): Period {
    let period = this.#periods.get(index);
    if (!period) {
      period = { count: 0, errors: 0, latency: this.#withLatency ? new Latency() : undefined };
      this.#periods.set(index, period);
    }
    return period;
  }

  #widen(): void {
    const factor = STEPS[this.#step++] ?? 2;
    const narrow = this.#periods;
    this.#periods = new Map();
    this.#width *= factor;
    this.#latestIndex = NaN;
    for (const [index, { count, errors, latency }] of narrow) {
      const period = this.#period(Math.floor(index / factor));
      period.count += count;
      period.errors += errors;
      if (latency) period.latency?.merge(latency);
    }
  }
}
