import { shared } from '../model/shared.js';
import type { Held } from './held.js';
import type { Layer } from './layer.js';

/** Work that ends in one line: a request or a task. */
export interface Unit {
  /** The metadata that says whose work this is. It can change, as when a user signs in. */
  identity(): Layer;
  /** From `log.time` and `log.count`. */
  totals: Map<string, number> | undefined;
  /** Lines below the level, kept in case the work fails. */
  readonly held: Held | undefined;
  /** Whether the line has been written. */
  readonly ended: boolean;
  /** Attaches an error to the line. Returns false if that is too late. */
  fail(error: unknown): boolean;
  /** Writes the line now, marked aborted, because the process is ending. */
  abort(): void;
}

export const openUnits: Set<Unit> = shared('units', () => new Set<Unit>());

const MOST_TOTALS = 100;
const LONGEST_NAME = 100;

/** Names past the limit are summed under `_truncated`. */
export function addToTotal(unit: Unit, name: string, amount: number): void {
  const totals = (unit.totals ??= new Map<string, number>());
  const fits = totals.has(name) || (totals.size < MOST_TOTALS && name.length <= LONGEST_NAME);
  const key = fits ? name : '_truncated';
  totals.set(key, (totals.get(key) ?? 0) + (fits ? amount : 1));
}
