// Nest logs an error that no filter knows. This remembers which errors a line already carries, so
// that the logger leaves out those copies and no others.
import { shared } from '@canonlog/core/internal';

interface Line {
  fail(error: unknown): boolean;
  carries(error: unknown): boolean;
}

const carried = shared('nest.carried', () => ({
  /** Only for version 0.1.0, which shares this state. */
  firstOf: new WeakMap(),
  objects: new WeakSet<object>(),
  /** A thrown string or number has no identity, but Nest logs it at once. */
  primitive: [] as unknown[],
}));

/** Puts an error on a line, if there is one, it is still open, and it has no other error. */
export function carry(line: Line | undefined, error: unknown): void {
  markCarried(error, !!line?.fail(error) && line.carries(error));
}

/** One object can be thrown many times, as by a cached promise, so the last answer holds. */
function markCarried(error: unknown, taken: boolean): void {
  if (Object(error) !== error) carried.primitive = taken ? [error] : [];
  else if (taken) carried.objects.add(error as object);
  else carried.objects.delete(error as object);
}

export function isCarried(error: unknown): boolean {
  return carried.objects.has(error as object) || carried.primitive.includes(error);
}
