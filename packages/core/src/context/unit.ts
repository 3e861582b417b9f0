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

export const openUnits: Set<Unit> = shared('units', () => new Set<Unit>());

export function totalsOf(unit: Unit | undefined): Totals | undefined {
  return unit && (unit.totals ??= new Totals());
}
