// Picks the signs that the selected rows have and the others lack. Each row is explained once.
import type { Entry } from '../line/entry.js';
import { neededSurprise } from '../tally/chance.js';
import type { ProcessEvent } from '../tally/events.js';
import type { Group } from '../tally/groups.js';
import type { Contrast, Shares } from './contrast.js';
import type { Row } from './sample.js';
import { signsOf, type Sign } from './signs.js';

const MAX_CAUSES = 3;
const MAX_SIGNS = 5000;
const FALSE_ALARMS = 0.001;
/** More than a finding needs, since a cause is stated as one. */
const MIN_ODDS_RATIO = 3;
/** A cause is to explain this much of the selected rows, or of the time that they took. */
const MIN_SHARE = 0.2;
/** These explain the slow requests even if the others have them too, as when they last all through the log. */
const NEVER_NORMAL = new Set<Sign['kind']>(['db_wait', 'blocked', 'blocking']);
/** Of two signs on much the same rows, the more direct one is to win. */
const DIRECTNESS: Partial<Record<Sign['kind'], number>> = {
  exit: 1.3,
  failed_call: 1.2,
  slow_call: 0.9,
  db_held: 0.8,
  restart: 0.6,
};

export interface Found extends Shares {
  /** As the last selected row has it. */
  sign: Sign;
  /** Its mean time in the selected rows. */
  ms: number;
}

export class Causes {
  readonly #rows: Row[];
  readonly #restarts: ProcessEvent[];
  readonly #usual = new Map<Group, number>();
  readonly #signs = new Map<string, { sign: Sign; rows: number[]; ms: number[] }>();

  constructor(rows: Row[], events: ProcessEvent[]) {
    this.#rows = rows;
    this.#restarts = events.filter(({ kind }) => kind !== 'deployment');
  }

  add(index: number, entry: Entry): void {
    const { group, selected } = this.#rows[index]!;
    if (!this.#usual.has(group)) this.#usual.set(group, group.latency.percentile(0.25));
    for (const sign of signsOf(entry, this.#usual.get(group)!, this.#restarts)) {
      const key = `${sign.kind} ${sign.name}`;
      if (!this.#signs.has(key) && this.#signs.size < MAX_SIGNS)
        this.#signs.set(key, { sign, rows: [], ms: [] });
      const known = this.#signs.get(key);
      if (!known || known.rows.at(-1) === index) continue;
      known.rows.push(index);
      if (!selected) continue;
      known.sign = sign;
      known.ms.push(sign.ms);
    }
  }

  pick(described: Contrast, tested: Contrast, isAboutTime: boolean): Found[] {
    const rows = this.#rows;
    const needed = neededSurprise(this.#signs.size, FALSE_ALARMS);
    const hasOthers = tested.totals[0].weight > 0;
    const unexplained = new Set(Array.from(rows.keys()).filter((index) => rows[index]!.selected));
    const sum = (indexes: Iterable<number>, byTime: boolean): number =>
      [...indexes].reduce(
        (total, index) => total + rows[index]!.weight * (byTime ? rows[index]!.duration : 1),
        0,
      );
    const [all, allTime] = [sum(unexplained, false), sum(unexplained, isAboutTime)];
    const shareExplained = (indexes: number[]): number => {
      const left = indexes.filter((index) => unexplained.has(index));
      return Math.max(sum(left, false) / all, sum(left, isAboutTime) / allTime);
    };

    const candidates = [...this.#signs.values()].filter(({ sign, rows: indexes }) => {
      const needsNoTest = !hasOthers || (isAboutTime && NEVER_NORMAL.has(sign.kind));
      if (needsNoTest && shareExplained(indexes) >= 0.5) return true;
      const { selected, others } = described.shares(indexes);
      const odds = (share: number): number => share / (1 - share);
      return odds(selected) >= MIN_ODDS_RATIO * odds(others) && tested.surprise(indexes) >= needed;
    });

    const found: Found[] = [];
    while (found.length < MAX_CAUSES) {
      const [best] = candidates
        .map((candidate) => {
          const share = shareExplained(candidate.rows);
          return { ...candidate, share, score: share * (DIRECTNESS[candidate.sign.kind] ?? 1) };
        })
        .filter(({ share }) => share >= MIN_SHARE)
        .sort((a, b) => b.score - a.score);
      if (!best) break;
      for (const index of best.rows) unexplained.delete(index);
      const ms = best.ms.reduce((total, one) => total + one, 0) / best.ms.length;
      found.push({ sign: best.sign, ms, ...described.shares(best.rows) });
    }
    return found;
  }
}
