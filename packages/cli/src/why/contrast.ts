import { surpriseOf } from '../tally/chance.js';
import type { Group } from '../tally/groups.js';
import type { Row } from './sample.js';

/** In a long log even a trifling difference is beyond chance. */
const MIN_ODDS_RATIO = 1.5;

export interface Shares {
  selected: number;
  others: number;
}

interface Sums {
  weight: number;
  squares: number;
}

/** Indexed by side: 0 for the others, 1 for the selected. */
type Sides = [Sums, Sums];

const noSums = (): Sides => [
  { weight: 0, squares: 0 },
  { weight: 0, squares: 0 },
];

/** The weight of one independent observation among these. */
const unitOf = ({ weight, squares }: Sums): number => (weight > 1e-9 ? squares / weight : 0);

/**
 * Compares the selected rows with the others, like with like. The rows are in classes, such as their
 * routes, and are weighted so that each class is as large a part of one side as of the other.
 */
export class Contrast {
  readonly weights: Float64Array;
  readonly sides: Uint8Array;
  readonly totals = noSums();
  /** For each row, the unit of the other rows of its route and class. */
  readonly #units: Float64Array;

  /**
   * To `test`, a class counts by the evidence that it holds, and not at all if it has only one side.
   * To `describe`, the selected rows keep their weights, and the others follow.
   */
  constructor(rows: Row[], classes: number[], purpose: 'test' | 'describe') {
    this.sides = Uint8Array.from(rows, (row) => Number(row.selected));
    const byClass = new Map<number, Sides>();
    const byRoute = new Map<Group, Sums>();
    rows.forEach(({ weight, group, selected }, index) => {
      if (!byClass.has(classes[index]!)) byClass.set(classes[index]!, noSums());
      add(byClass.get(classes[index]!)![this.sides[index]!]!, weight);
      if (!byRoute.has(group)) byRoute.set(group, { weight: 0, squares: 0 });
      if (!selected) add(byRoute.get(group)!, weight);
    });

    this.weights = new Float64Array(rows.length);
    this.#units = new Float64Array(rows.length);
    rows.forEach(({ weight, group }, index) => {
      const sums = byClass.get(classes[index]!)!;
      const size = purpose === 'describe' ? sums[1].weight : evidenceOf(sums);
      const side = this.sides[index]!;
      this.weights[index] = (weight * size) / sums[side]!.weight;
      if (sums[0].weight > 0)
        this.#units[index] = (unitOf(byRoute.get(group)!) * size) / sums[0].weight;
      add(this.totals[side]!, this.weights[index]);
    });
  }

  /** How much of each side the rows with these indexes are. */
  shares(indexes: number[]): Shares {
    return this.#sharesOf(this.#sumsOf(indexes));
  }

  /** The surprise that so many of these rows are selected; 0 if they are not clearly more. */
  surprise(indexes: number[]): number {
    const sums = this.#sumsOf(indexes);
    const shares = this.#sharesOf(sums);
    if (!standsOut(shares)) return 0;

    // A route that logs one success in a hundred may have none with the value, and that proves little.
    let routeUnits = 0;
    for (const index of indexes)
      if (this.sides[index]) routeUnits += this.weights[index]! * this.#units[index]!;
    const proportion = (side: number, share: number, leastUnit: number) => {
      const [inside, all] = [sums[side]!, this.totals[side]!];
      const outside = { weight: all.weight - inside.weight, squares: all.squares - inside.squares };
      // The variance of a weighted share depends mostly on the weights of its smaller part.
      const unit =
        (1 - share) * Math.max(unitOf(inside), leastUnit) +
        share * Math.max(unitOf(outside), unitOf(all));
      return { hits: inside.weight / unit, total: all.weight / unit };
    };
    return surpriseOf(
      proportion(1, shares.selected, 0),
      proportion(0, shares.others, routeUnits / sums[1].weight || unitOf(this.totals[0])),
    );
  }

  #sumsOf(indexes: number[]): Sides {
    const sums = noSums();
    for (const index of indexes) add(sums[this.sides[index]!]!, this.weights[index]!);
    return sums;
  }

  #sharesOf([others, selected]: Sides): Shares {
    return {
      selected: Math.min(1, selected.weight / this.totals[1].weight || 0),
      others: Math.min(1, others.weight / this.totals[0].weight || 0),
    };
  }
}

export function standsOut({ selected, others }: Shares): boolean {
  return (
    selected - others > 1e-9 && selected * (1 - others) >= MIN_ODDS_RATIO * others * (1 - selected)
  );
}

function add(sums: Sums, weight: number): void {
  sums.weight += weight;
  sums.squares += weight * weight;
}

/** The weight that Mantel and Haenszel give a class: about the number of lines on its smaller side. */
function evidenceOf([others, selected]: Sides): number {
  if (others.weight === 0 || selected.weight === 0) return 0;
  return 1 / (unitOf(others) / others.weight + unitOf(selected) / selected.weight);
}
