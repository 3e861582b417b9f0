import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import { TRUNCATED_KEY } from '../model/text.js';

const MOST_TOTALS = 100;
const LONGEST_NAME = 100;

interface Total {
  sum: number;
  /** The timers that have started and not ended: how many, and the sum of their starts. */
  open: { running: number; starts: number } | undefined;
}

/** The counters and times of one request or task. */
export class Totals {
  private readonly totals = new Map<string, Total>();
  private truncated = false;
  private timed = false;

  count(name: string, amount: number): void {
    this.total(name).sum += amount;
  }

  sumOf(name: string): number {
    return this.totals.get(name)?.sum ?? 0;
  }

  /** Starts a call that adds to `<name>_ms` and `<name>_count`. Call the result once, at its end. */
  time(name: string): () => void {
    const total = this.total(`${name}_ms`);
    this.count(`${name}_count`, 1);
    this.timed = true;
    const open = (total.open ??= { running: 0, starts: 0 });
    const started = monotonicNow();
    open.running++;
    open.starts += started;
    return () => {
      if (total.open !== open) return;
      total.sum += monotonicNow() - started;
      open.running--;
      open.starts -= started;
    };
  }

  /** Forgets the running timers of `name`, because the calls inside them are timed one by one. */
  cancel(name: string): void {
    const total = this.timed ? this.totals.get(`${name}_ms`) : undefined;
    if (!total?.open) return;
    this.count(`${name}_count`, -total.open.running);
    total.open = undefined;
  }

  /** A call that is still running counts up to now: it is where a request that timed out waited. */
  read(): [name: string, value: number | true][] {
    const now = monotonicNow();
    const totals = [...this.totals].map(([name, { sum, open }]): [string, number] => [
      name,
      threeDecimals(open ? sum + open.running * now - open.starts : sum),
    ]);
    return this.truncated ? [...totals, [TRUNCATED_KEY, true]] : totals;
  }

  private total(name: string): Total {
    const known = this.totals.get(name);
    if (known) return known;
    const total = { sum: 0, open: undefined };
    if (this.totals.size < MOST_TOTALS && name.length <= LONGEST_NAME) this.totals.set(name, total);
    else this.truncated = true;
    return total;
  }
}
