import { F } from '../line/line.js';
import { callsOf } from '../tally/calls.js';
import { Frequent } from '../tally/frequent.js';
import type { Label } from '../tally/label.js';
import type { Observer } from '../tally/tally.js';
import { nameOf, type Work } from '../tally/work.js';

const MAX_NAMES = 2000;

export interface CallSums {
  name: Label;
  /** The route or task on which it took the longest, and the code that made it there. */
  where: string;
  at: Label;
  longest: number;
  /** The requests that list it, and those in which it failed. */
  count: number;
  failed: number;
  calls: number;
  most: number;
  ms: number;
}

/** The calls that the lines list, and by route those that one request made again and again. */
export class Calls implements Observer {
  readonly all = new Frequent<CallSums>(MAX_NAMES);
  readonly repeated = new Frequent<CallSums>(MAX_NAMES);

  add({ line, weight }: Work): void {
    if (!line.has(F.calls)) return;
    const where = nameOf(line);
    for (const { name, at, count, ms, repeated, failed } of callsOf(line.get(F.calls))) {
      const create = (): CallSums => ({
        name,
        where,
        at,
        longest: 0,
        count: 0,
        failed: 0,
        calls: 0,
        most: 0,
        ms: 0,
      });
      const kept = [this.all.add(String(name), weight, create)];
      if (repeated) kept.push(this.repeated.add(`${where}\n${name}`, weight, create));
      for (const sums of kept) {
        if (ms > sums.longest) Object.assign(sums, { where, at, longest: ms });
        if (failed) sums.failed += weight;
        sums.calls += count * weight;
        sums.ms += ms * weight;
        sums.most = Math.max(sums.most, count);
      }
    }
  }
}
