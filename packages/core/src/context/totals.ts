import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import { TRUNCATED_KEY } from '../values/text.js';

const MOST_TOTALS = 100;
const LONGEST_NAME = 100;

interface Total {
  /** For a time: the ends of its calls, less their starts. */
  sum: number;
  /** Calls that have started and not ended. */
  running: number;
}

/** The counters and times of one request or task. */
export class Totals {
  private readonly totals = new Map<string, Total>();
  private truncated = false;

  count(name: string, amount: number): void {
    this.total(name).sum += amount;
  }

  /** Starts a call that adds to `<name>_ms` and `<name>_count`. Call the result once, at its end. */
  time(name: string): () => void {
    const total = this.total(`${name}_ms`);
    this.count(`${name}_count`, 1);
    total.sum -= monotonicNow();
    total.running++;
    return () => {
      total.sum += monotonicNow();
      total.running--;
    };
  }

  /** A call that is still running counts up to now: it is where a request that timed out waited. */
  read(): [name: string, value: number | true][] {
    const now = monotonicNow();
    const totals = [...this.totals].map(([name, { sum, running }]): [string, number] => [
      name,
      threeDecimals(sum + running * now),
    ]);
    return this.truncated ? [...totals, [TRUNCATED_KEY, true]] : totals;
  }

  private total(name: string): Total {
    const total = this.totals.get(name) ?? { sum: 0, running: 0 };
    if (this.totals.size < MOST_TOTALS && name.length <= LONGEST_NAME) this.totals.set(name, total);
    else this.truncated ||= !this.totals.has(name);
    return total;
  }
}
