// Where slow requests spent their time, beside the other requests of the same routes.
import { isAmount, type Entry } from '../line/entry.js';
import { callsOf, type Call } from '../tally/calls.js';
import { round, share } from '../tally/figures.js';
import { Frequent } from '../tally/frequent.js';
import type { Label } from '../tally/label.js';
import type { Contrast } from './contrast.js';

const MAX_NAMES = 2000;
const MAX_TIMERS = 6;
const MAX_CALLS = 5;
const MIN_GROWTH = 1.5;
/** Growth under this share of the slow requests' time is not worth a line. */
const MIN_SHARE = 0.02;

/** These overlap with other timers, or lie before the work began. */
const OUTSIDE_THE_SUM = new Set(['duration_ms', 'db_held_ms', 'queue_ms']);

/** The mean of a field such as `db_ms`. `rest` is what `duration_ms` has beyond the others. */
export interface TimePart {
  field: string;
  selected_ms: number;
  others_ms: number;
}

/** The means are over the lines that list the call, and `share` is how many of the lines do. */
export interface CallUse {
  share: number;
  count: number;
  ms: number;
}

export interface GrownCall {
  kind: Label;
  name: Label;
  selected: CallUse;
  others: CallUse | null;
}

/** By side: the others, then the selected. */
type Pair = [number, number];

interface CallSums extends Pick<Call, 'kind' | 'name' | 'count'> {
  lines: Pair;
  made: Pair;
  ms: Pair;
}

export class TimeSpent {
  readonly #timers = new Frequent<{ field: string; count: number; ms: Pair }>(MAX_NAMES);
  readonly #calls = new Frequent<CallSums>(MAX_NAMES);
  readonly #contrast: Contrast;

  constructor(contrast: Contrast) {
    this.#contrast = contrast;
  }

  add(index: number, entry: Entry): void {
    const { sides, weights, totals } = this.#contrast;
    const side = sides[index] as 0 | 1;
    const part = weights[index]! / totals[side].weight;
    if (!(part > 0) || !isAmount(entry.duration_ms)) return;
    for (const [field, ms] of timersOf(entry)) {
      this.#timers.add(field, 1, () => ({ field, count: 0, ms: [0, 0] })).ms[side] += part * ms;
    }
    for (const { kind, name, count, ms } of callsOf(entry.calls)) {
      const create = (): CallSums => ({
        kind,
        name,
        count: 0,
        lines: [0, 0],
        made: [0, 0],
        ms: [0, 0],
      });
      const sums = this.#calls.add(`${kind} ${name}`, 1, create);
      sums.lines[side] += part;
      sums.made[side] += part * count;
      sums.ms[side] += part * ms;
    }
  }

  result(): { time: TimePart[]; calls: GrownCall[] } {
    const time = this.#timers
      .top()
      .sort((a, b) => b.ms[1] - b.ms[0] - (a.ms[1] - a.ms[0]))
      .map(({ field, ms }) => ({
        field,
        selected_ms: round(ms[1], 3),
        others_ms: round(ms[0], 3),
      }));
    const total = time.find(({ field }) => field === 'duration_ms');
    if (!total) return { time: [], calls: [] };
    const parts = time.filter((part) => part !== total).slice(0, MAX_TIMERS);

    const grown = this.#calls
      .top()
      .map(({ kind, name, lines, made, ms }) => {
        const use = (side: 0 | 1): CallUse => ({
          share: round(lines[side], 6),
          count: share(made[side], lines[side]),
          ms: share(ms[side], lines[side]),
        });
        return { call: { kind, name, selected: use(1), others: lines[0] > 0 ? use(0) : null }, ms };
      })
      .filter(
        ({ ms }) => ms[1] >= MIN_GROWTH * ms[0] && ms[1] - ms[0] >= MIN_SHARE * total.selected_ms,
      )
      .sort((a, b) => b.ms[1] - b.ms[0] - (a.ms[1] - a.ms[0]));
    return {
      time: parts.length > 1 ? [total, ...parts] : [total],
      calls: grown.slice(0, MAX_CALLS).map(({ call }) => call),
    };
  }
}

function timersOf(entry: Entry): [string, number][] {
  const timers: [string, number][] = [];
  let rest = entry.duration_ms as number;
  for (const field in entry) {
    const ms = entry[field];
    if (!field.endsWith('_ms') || field === 'headers_ms' || field.length > 100 || !isAmount(ms))
      continue;
    timers.push([field, ms]);
    if (!OUTSIDE_THE_SUM.has(field)) rest -= ms;
  }
  // Calls that overlap can add up to more than the whole.
  return [...timers, ['rest', Math.max(0, rest)]];
}
