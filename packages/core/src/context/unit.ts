import { shared } from '../model/shared.js';
import type { Held } from './held.js';
import type { Layer } from './layer.js';
import { Totals } from './totals.js';

/** Work that ends in one line: a request or a task. */
export interface Unit {
  /** The metadata that says whose work this is. It can change, as when a user signs in. */
  identity(): Layer;
  /** From `log.time` and `log.count`. */
  totals: Totals | undefined;
  /** Lines below the level, kept in case the work fails. */
  readonly held: Held | undefined;
  /** Whether the line has been written. */
  readonly ended: boolean;
  /** Attaches an error to the line. Returns false if that is too late. */
  fail(error: unknown): boolean;
  /** Writes the line now, marked aborted, because the process is ending. */
  abort(): void;
}

/** A unit that has yet to write its line. `place` is its index among the others. */
type OpenUnit = Unit & { place: number };

// Not a Set: its discarded tables keep finished requests alive through minor collections.
const openUnits = shared('units', (): OpenUnit[] => []);

export function openUnit(unit: OpenUnit): void {
  unit.place = openUnits.push(unit) - 1;
}

export function closeUnit(unit: OpenUnit): void {
  if (openUnits[unit.place] !== unit) return;
  const last = openUnits.pop() as OpenUnit;
  if (last !== unit) openUnits[(last.place = unit.place)] = last;
}

export function abortOpenUnits(): void {
  for (const unit of openUnits.slice()) unit.abort();
}

export function totalsOf(unit: Unit | undefined): Totals | undefined {
  return unit && (unit.totals ??= new Totals());
}
