// Picks the claims that tell the selected rows from the others. After each pick the rest are tested
// again with that one held equal, so that what merely goes along with a cause drops out.
import { neededSurprise } from '../tally/chance.js';
import { round, share } from '../tally/figures.js';
import { candidatesOf, type Candidate, type Candidates, type Claim } from './candidates.js';
import type { Column } from './columns.js';
import { Contrast, standsOut } from './contrast.js';
import { areOneFact, isMeasurement } from './question.js';
import { Scale } from './ranges.js';
import type { Row } from './sample.js';

/** How often chance alone may give a finding, over all fields and values of one log together. */
const FALSE_ALARMS = 0.001;
const MAX_CAUSES = 5;
const MAX_MEASUREMENTS = 2;
const MAX_TWINS = 2;
const TWIN_OVERLAP = 0.9;

/** Of two claims about much the same rows, the plainer one is to win. */
const PLAINNESS: Record<Claim['operator'], number> = {
  '=': 1,
  has: 1,
  '>=': 0.9,
  '<=': 0.9,
  between: 0.8,
  present: 0.85,
  absent: 0.85,
};
/** These mostly stand for another field, such as the route or the user. */
const STAND_INS = /^(?:path|ip|user_agent|method|pid)$/;

export interface Difference extends Claim {
  /** The share of the selected requests of which it is true, and that of the others. */
  selected_share: number;
  others_share: number;
  /** An earlier finding, if the shares are of only the requests that it is true of. */
  among?: Claim;
}

export interface Period {
  from: string;
  to: string;
  selected_share: number;
  others_share: number;
}

/** `classes` are what is held equal from the start, with a number for each row. */
export function findDifferences(
  rows: Row[],
  classes: number[],
  columns: Column[],
  described: Contrast,
): Difference[] {
  const pick = (measurements: boolean, held: number[], limit: number): Candidate[] => {
    const fields = columns
      .filter(({ field }) => isMeasurement(field) === measurements)
      .map((column) => candidatesOf(column, rows));
    return pickInTurn(rows, held, fields, limit, columns.length, described);
  };
  // A cost is high only beside that of its own route.
  const picked = [
    ...pick(false, classes, MAX_CAUSES),
    ...pick(true, routeClasses(rows), MAX_MEASUREMENTS),
  ];
  return picked.map((candidate, place) => {
    const { field, value, ...rest } = candidate.claim;
    const shares = narrowed(candidate, picked.slice(0, place), described);
    return { field, value, ...rest, ...(shares ?? sharesOf(described, candidate.rows)) };
  });
}

/** A number for each row, which is the same for those of one route. */
export function routeClasses(rows: Row[]): number[] {
  const numbers = new Map([...new Set(rows.map((row) => row.group))].map((group, n) => [group, n]));
  return rows.map((row) => numbers.get(row.group)!);
}

/** A field of one route is absent from nearly all lines, so its shares are those within that route. */
function narrowed(
  { claim, rows }: Candidate,
  earlier: Candidate[],
  described: Contrast,
): Omit<Difference, keyof Claim> | undefined {
  if (claim.operator !== 'absent' || described.shares(rows).others < 0.5) return undefined;
  const absent = new Set(rows);
  return earlier
    .map(({ claim: among, rows: within }) => {
      const all = described.shares(within);
      const part = described.shares(within.filter((index) => absent.has(index)));
      return {
        among,
        selected_share: share(part.selected, all.selected),
        others_share: share(part.others, all.others),
      };
    })
    .find(({ selected_share, others_share }) => selected_share - others_share >= 0.5);
}

/** The stretch of time in which the selected rows gather, if there is one. */
export function findPeriod(rows: Row[], classes: number[], described: Contrast): Period | null {
  const timed = Array.from(rows.keys()).filter((index) => !Number.isNaN(rows[index]!.time));
  const scale = new Scale(
    timed,
    timed.map((index) => rows[index]!.time),
  );
  if (scale.distinct < 3) return null;
  const contrast = new Contrast(rows, classes, 'test');
  const [best] = scale
    .ranges(contrast)
    .map((range) => ({
      ...range,
      margin: contrast.surprise(range.rows) - neededSurprise(range.tests, FALSE_ALARMS),
    }))
    .sort((a, b) => b.margin - a.margin);
  if (!best || best.margin < 0) return null;
  return {
    from: new Date(rows[best.rows[0]!]!.time).toISOString(),
    to: new Date(rows[best.rows.at(-1)!]!.time).toISOString(),
    ...sharesOf(described, best.rows),
  };
}

function pickInTurn(
  rows: Row[],
  initial: number[],
  fields: Candidates[],
  limit: number,
  fieldCount: number,
  described: Contrast,
): Candidate[] {
  const picked: Candidate[] = [];
  let classes = initial;
  for (let turn = 0; turn < limit; turn++) {
    const contrast = new Contrast(rows, classes, 'test');
    const [best, ...rest] = fields
      .flatMap((candidates) => candidates(contrast))
      .filter(({ claim }) => !picked.some((earlier) => repeats(claim, earlier.claim)))
      .map(({ claim, rows: indexes, tests }) => ({
        claim,
        rows: indexes,
        tests,
        surprise: contrast.surprise(indexes),
      }))
      .filter(({ surprise, tests }) => surprise >= neededSurprise(tests * fieldCount, FALSE_ALARMS))
      .filter((candidate) => standsOut(described.shares(candidate.rows)))
      .sort((a, b) => b.surprise * plainness(b.claim) - a.surprise * plainness(a.claim));
    if (!best) break;

    // The log cannot say which of two fields with the same rows is the cause, so both are shown.
    const inBest = new Set(best.rows);
    const twins = [best];
    for (const other of rest) {
      const { claim, rows: indexes } = other;
      if (claim.operator !== '=' || claim.field === 'path' || twins.length > MAX_TWINS) continue;
      if (
        twins.some(
          ({ claim: { field } }) => field === claim.field || areOneFact(field, claim.field),
        )
      )
        continue;
      const shared = indexes.filter((index) => inBest.has(index)).length;
      if (shared >= TWIN_OVERLAP * Math.max(indexes.length, inBest.size)) twins.push(other);
    }
    picked.push(...twins);
    classes = classes.map((number, index) => 2 * number + Number(inBest.has(index)));
  }
  return picked;
}

/** A field may be named again only with another of its values. */
function repeats(claim: Claim, earlier: Claim): boolean {
  if (claim.field !== earlier.field) return false;
  const areValues = [claim, earlier].every(
    ({ operator }) => operator === '=' || operator === 'has',
  );
  return !areValues || claim.value === earlier.value;
}

function plainness({ field, operator }: Claim): number {
  return PLAINNESS[operator] * (STAND_INS.test(field) ? 0.93 : 1);
}

function sharesOf(
  contrast: Contrast,
  indexes: number[],
): Pick<Period, 'selected_share' | 'others_share'> {
  const { selected, others } = contrast.shares(indexes);
  return { selected_share: round(selected, 6), others_share: round(others, 6) };
}
