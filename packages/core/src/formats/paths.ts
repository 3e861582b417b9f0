// Reads and changes scrubbed data by dotted path. A change makes a copy: events are shared.
import { type Fields, type Value, isFields, isList } from '../model/event.js';

export interface Found {
  /** The keys that lead to the value. A key may have dots of its own, as `log.level` does. */
  readonly keys: readonly string[];
  readonly value: Value;
}

export function find(parent: Value, path: string): Found | undefined {
  if (typeof parent !== 'object' || parent === null) return undefined;
  const whole = member(parent, path);
  if (whole !== undefined) return { keys: [path], value: whole };

  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const key = path.slice(0, dot);
    const found = find(member(parent, key) ?? null, path.slice(dot + 1));
    if (found) return { keys: [key, ...found.keys], value: found.value };
  }
  return undefined;
}

/** An own member, so that a key such as `constructor` or `length` finds nothing built in. */
export function member(parent: Fields | readonly Value[], key: string): Value | undefined {
  const own = Object.prototype.propertyIsEnumerable.call(parent, key);
  return own ? (parent as Fields)[key] : undefined;
}

/** Replaces what `keys` lead to. Undefined removes it, and any parent that this leaves empty. */
export function replaced(fields: Fields, keys: readonly string[], next: Value | undefined): Fields {
  return (replacedIn(fields, keys, next) ?? {}) as Fields;
}

function replacedIn(
  parent: Value,
  [key, ...deeper]: readonly string[],
  next: Value | undefined,
): Value | undefined {
  if (key === undefined) return next;
  if (!isFields(parent) && !isList(parent)) return parent;
  const entries = Object.entries(parent).flatMap(([name, old]): [string, Value][] => {
    const value = name === key ? replacedIn(old, deeper, next) : old;
    return value === undefined ? [] : [[name, value]];
  });
  if (entries.length === 0) return undefined;
  return isList(parent) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

export function without(fields: Fields, path: string): Fields {
  const found = find(fields, path);
  return found ? replaced(fields, found.keys, undefined) : fields;
}
