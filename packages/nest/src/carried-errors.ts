// Nest logs an error that no filter knows. This remembers which errors a line already carries, so
// that the logger leaves out those copies and no others.
import { shared } from '@canonlog/core/internal';
import { readProperty } from './values.js';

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

/** Nest 10 logs only an error's message and stack, by which it is looked up among the latest. */
const latest = shared('nest.latestErrors', (): WeakRef<object>[] => []);
const MOST_LATEST = 100;

/** Puts an error on a line, if there is one, it is still open, and it has no other error. */
export function carry(line: Line | undefined, error: unknown): void {
  markCarried(error, !!line?.fail(error) && line.carries(error));
  if (Object(error) !== error) return;
  if (latest.push(new WeakRef(error as object)) > MOST_LATEST) latest.shift();
}

/** One object can be thrown many times, as by a cached promise, so the last answer holds. */
function markCarried(error: unknown, taken: boolean): void {
  if (Object(error) !== error) carried.primitive = taken ? [error] : [];
  else if (taken) carried.objects.add(error as object);
  else carried.objects.delete(error as object);
}

/** Whether these arguments of Nest's `logger.error` tell of an error that a line has. */
export function isCarried(error: unknown, stack: unknown): boolean {
  if (carried.objects.has(error as object) || carried.primitive.includes(error)) return true;
  if (typeof error !== 'string') return false;
  const isMeant = (candidate: object | undefined): boolean =>
    !!candidate &&
    readProperty(candidate, 'message') === error &&
    readProperty(candidate, 'stack') === stack;
  return carried.objects.has(latest.findLast((each) => isMeant(each.deref()))?.deref() as object);
}
