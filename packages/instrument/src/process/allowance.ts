import { log } from '@canonlog/core';
import { runIn } from '@canonlog/core/internal';

const MINUTE = 60_000;
const BETWEEN_COUNTS_MS = 10_000;

/** Limits one kind of line to so many a minute, and counts the rest. */
export class Allowance {
  private left = 0;
  private renewal = -Infinity;
  private suppressed = 0;
  private nextCount = -Infinity;

  constructor(
    private readonly line: string,
    private readonly perMinute: number,
  ) {}

  /** Whether one more line may be written. Ask before making it, which is the costly part. */
  take(now: number): boolean {
    if (now >= this.renewal) [this.left, this.renewal] = [this.perMinute, now + MINUTE];
    if (this.left-- > 0) return true;
    this.suppressed++;
    return false;
  }

  /** Says how many lines were left out, unless it has just done so. With Infinity, it always does. */
  count(now: number): void {
    const { suppressed, line } = this;
    if (suppressed === 0 || now < this.nextCount) return;
    this.suppressed = 0;
    if (now < Infinity) this.nextCount = now + BETWEEN_COUNTS_MS;
    const message = `a rate limit held back ${suppressed} lines`;
    runIn(undefined, () => log.module('canonlog').warn(message, { suppressed, line }));
  }
}
