import type { Fields, Value } from '../model/event.js';

/** How a flat format names the values inside objects. */
export interface Naming {
  /** The name for `key`, inside the value named `parent` if there is one. */
  name(key: string, parent: string | undefined): string;
  /** Whether to give the members of an object or a list names of their own. */
  opens(name: string, value: Fields | readonly Value[]): boolean;
  /** Whether `key` needs no change to be a name. Such a key keeps its name in a clash. */
  isExact(key: string): boolean;
}

interface Leaf {
  name: string;
  readonly value: Value;
  readonly exact: boolean;
}

/** Names and values, in order. A name that is taken gets a number: `a_b`, `a_b_2`, `a_b_3`. */
export function flatten(
  sources: readonly Fields[],
  naming: Naming,
  taken: readonly string[] = [],
): readonly Readonly<Leaf>[] {
  const leaves: Leaf[] = [];

  function walk(members: object, parent: string | undefined, exactParent: boolean): void {
    for (const [key, value] of Object.entries(members) as [string, Value][]) {
      const name = naming.name(key, parent);
      const exact = exactParent && naming.isExact(key);
      const nested = typeof value === 'object' && value !== null && Object.keys(value).length > 0;
      if (nested && naming.opens(name, value)) walk(value, name, exact);
      else leaves.push({ name, value, exact });
    }
  }
  for (const source of sources) walk(source, undefined, true);

  // Counting on from the last number keeps this linear, however many names a client makes clash.
  const lastNumber = new Map(taken.map((name) => [name, 1]));
  function claim(leaf: Leaf): void {
    const wanted = leaf.name;
    let number = lastNumber.get(wanted) ?? 1;
    while (lastNumber.has(leaf.name)) leaf.name = `${wanted}_${++number}`;
    lastNumber.set(leaf.name, 1).set(wanted, number);
  }
  for (const leaf of leaves) if (leaf.exact) claim(leaf);
  for (const leaf of leaves) if (!leaf.exact) claim(leaf);
  return leaves;
}
