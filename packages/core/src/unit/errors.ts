import { asError } from '../model/kinds.js';

const MOST_LATER = 4;

/** The errors of one piece of work. The first is the line's `error`. */
export class Errors {
  first: unknown;
  /** Frameworks log later errors themselves, but not those of `log.fail`, nor one that it displaced. */
  readonly later: unknown[] = [];
  /** Whether there were more than `later` holds. */
  truncated = false;
  /** Whether the application has called `log.fail`. */
  declared = false;
  private readonly given: unknown[] = [];

  /** Returns whether it became the first. */
  add(error: unknown, declared: boolean): boolean {
    this.declared ||= declared;
    if (this.has(error) || (this.first && !this.declared)) return false;
    if (this.truncated) return false;
    this.given.push(error);
    if (!this.first) return !!(this.first = asError(error));
    if (this.later.length < MOST_LATER) this.later.push(asError(error));
    else this.truncated = true;
    return false;
  }

  has(error: unknown): boolean {
    return this.given.includes(error);
  }
}
