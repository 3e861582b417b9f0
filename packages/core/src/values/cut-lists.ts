// A list that was cut keeps the one type of its items, since a log store refuses a mixed list.
// So the mark stands beside it, and the object that holds the list must learn of the cut.
import type { Value } from '../model/event.js';
import { TRUNCATED_KEY } from '../model/text.js';

const cutLists = new WeakSet<object>();

/** Notes that a list, or a list inside it, has lost items. */
export function asCut(list: readonly Value[]): readonly Value[] {
  cutLists.add(list);
  return list;
}

export function isCut(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value) && cutLists.has(value);
}

/** Puts `ids_truncated` beside `ids`, if that list was cut. */
export function markIfCut(holder: Record<string, Value>, key: string): void {
  if (isCut(holder[key])) holder[key + TRUNCATED_KEY] = true;
}
