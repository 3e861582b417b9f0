import { F } from '../line/line.js';
import { callsOf } from '../tally/calls.js';
import { Frequent } from '../tally/frequent.js';
import type { Label } from '../tally/label.js';
import type { Observer } from '../tally/tally.js';
import { nameOf, type Work } from '../tally/work.js';

const MAX_REPEATS = 2000;

export interface Repeat {
  name: Label;
  where: string;
  /** The requests that repeated it. */
  count: number;
  calls: number;
  most: number;
  ms: number;
}

/** The calls that one request made again and again, by route. */
export class Repeats implements Observer {
  readonly counts = new Frequent<Repeat>(MAX_REPEATS);

  add({ line, weight }: Work): void {
    if (!line.has(F.calls)) return;
    for (const { name, count, ms, repeated } of callsOf(line.get(F.calls))) {
      if (!repeated) continue;
      const where = nameOf(line);
      const create = (): Repeat => ({ name, where, count: 0, calls: 0, most: 0, ms: 0 });
      const repeat = this.counts.add(`${where}\n${name}`, weight, create);
      repeat.calls += count * weight;
      repeat.ms += ms * weight;
      repeat.most = Math.max(repeat.most, count);
    }
  }
}
