// Filters and translators come as one list without names, and any number with names.
import type { Filter } from '../model/contracts.js';
import * as read from '../model/options.js';

/** A list replaces the last list. An object adds by name, and its `null` removes one. */
export type Chain = readonly Filter[] | Readonly<Record<string, Filter | null | undefined>> | null;

/** Kept under keys of their own, where the `configure` of version 0.1.0 leaves them alone. */
export type Named = Readonly<Record<string, Filter | null>>;

const filter = read.callback<Filter>();

export const readChain: read.Reader<Filter[] | Named | null> = (value, path) => {
  if (Array.isArray(value)) return read.listOf(filter)(value, path);
  if (value === null) return null;
  return read.isRecord(value)
    ? read.recordOf(read.nullable(filter))(value, path)
    : read.refuse(path, 'an array of functions, an object of them by name, or null', value);
};

/** A chain as settings: the list under `listKey`, the others under `namedKey`. `null` clears both. */
export function splitChain<List extends string, ByName extends string>(
  chain: Filter[] | Named | null | undefined,
  listKey: List,
  namedKey: ByName,
): { [Key in List]?: Filter[] } & { [Key in ByName]?: Named | null } {
  const parts = Array.isArray(chain)
    ? { [listKey]: chain }
    : chain !== undefined && { ...(chain === null && { [listKey]: [] }), [namedKey]: chain };
  return (parts || {}) as { [Key in List]?: Filter[] } & { [Key in ByName]?: Named | null };
}

/** A name that is given again keeps its place. */
export function mergeNamed(base: Named | null = {}, over: Named | null = {}): Named {
  return Object.fromEntries(Object.entries(over ? { ...base, ...over } : {}).filter(([, f]) => f));
}

/** In the order that they run. */
export function joinChain(list: readonly Filter[] = [], named?: Named | null): Filter[] {
  return [...list, ...Object.values(named ?? {}).filter((one) => one !== null)];
}
