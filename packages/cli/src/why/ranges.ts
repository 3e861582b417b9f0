import type { Contrast } from './contrast.js';

/** Neighbouring cuts test nearly the same rows, so more cuts than this add no further chances. */
const INDEPENDENT_CUTS = 200;

export interface Range {
  /** The least and the greatest value inside; undefined at an open end. */
  from: number | undefined;
  to: number | undefined;
  rows: number[];
  /** How many ranges of its shape were tried. */
  tests: number;
}

/** A numeric field of the sample, in which to find the range where the selected rows gather. */
export class Scale {
  /** The indexes of the rows, by rising value. */
  readonly #rows: number[];
  readonly #values: number[] = [];
  /** Where each of the distinct `#values` starts in `#rows`, and then where the last one ends. */
  readonly #cuts: number[] = [];
  readonly #inList: boolean;

  constructor(rows: number[], values: number[], inList = false) {
    this.#inList = inList;
    const order = Array.from(rows.keys()).sort((a, b) => values[a]! - values[b]!);
    this.#rows = order.map((index) => rows[index]!);
    order.forEach((index, place) => {
      if (place > 0 && values[index] === values[order[place - 1]!]) return;
      this.#values.push(values[index]!);
      this.#cuts.push(place);
    });
    this.#cuts.push(rows.length);
  }

  get distinct(): number {
    return this.#values.length;
  }

  /** The best range that is open above, the best open below, and the best between two values. */
  ranges(contrast: Contrast): Range[] {
    const score = this.#scorer(contrast);
    const end = this.distinct;
    const bestFrom = (to: number): number => best(1, to - 1, (from) => score(from, to));
    const bestTo = (from: number): number => best(from + 1, end - 1, (to) => score(from, to));
    const [above, below] = [bestFrom(end), bestTo(0)];
    const one = [above, bestTo(above)] as const;
    const other = [bestFrom(below), below] as const;
    const [, to] = score(...one) > score(...other) ? one : other;

    const cuts = Math.min(end, INDEPENDENT_CUTS);
    return [
      this.#range(above, end, 2 * cuts),
      this.#range(0, below, 2 * cuts),
      this.#range(bestFrom(to), to, cuts * end),
    ].filter((range) => range.rows.length > 0);
  }

  #range(from: number, to: number, tests: number): Range {
    const rows = this.#rows.slice(this.#cuts[from], this.#cuts[to]);
    return {
      from: from === 0 ? undefined : this.#values[from],
      to: to >= this.distinct ? undefined : this.#values[to - 1],
      // A row with a list can have several values in the range.
      rows: this.#inList ? [...new Set(rows)] : rows,
      tests,
    };
  }

  /** A quick stand-in for the surprise of the values from one cut to another: their likelihood ratio. */
  #scorer({ weights, sides, totals }: Contrast): (from: number, to: number) => number {
    const [others, selected] = totals.map(({ weight, squares }, side) => {
      const perLine = weight / squares;
      const before = new Float64Array(this.#rows.length + 1);
      this.#rows.forEach((row, place) => {
        before[place + 1] = before[place]! + (sides[row] === side ? weights[row]! * perLine : 0);
      });
      // The items of lists are scored as if each were a line.
      return { before, total: this.#inList ? before.at(-1)! : weight * perLine };
    }) as [{ before: Float64Array; total: number }, { before: Float64Array; total: number }];

    return (from, to) => {
      const [start, end] = [this.#cuts[from]!, this.#cuts[to]!];
      const hits = selected.before[end]! - selected.before[start]!;
      const misses = others.before[end]! - others.before[start]!;
      if (!(hits * others.total > misses * selected.total)) return -Infinity;
      return fit(hits, misses) + fit(selected.total - hits, others.total - misses);
    };
  }
}

function best(first: number, last: number, score: (cut: number) => number): number {
  let [bestCut, bestScore] = [first, -Infinity];
  for (let cut = first; cut <= last; cut++) {
    const value = score(cut);
    if (value > bestScore) [bestCut, bestScore] = [cut, value];
  }
  return bestCut;
}

function fit(a: number, b: number): number {
  return a > 0 && b > 0 ? a * Math.log(a / (a + b)) + b * Math.log(b / (a + b)) : 0;
}
