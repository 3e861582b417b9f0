import { type Fields, NO_FIELDS, type RawFields, type Value, setField } from '../model/event.js';
import { UNREADABLE, keysOf, read } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { snapshotFields } from '../values/snapshot.js';
import { TRUNCATED_KEY } from '../model/text.js';

/**
 * Metadata from one source: the configuration, a request, a scope or a logger. It is scrubbed once,
 * not on every line. A change makes a new layer, so scopes can share one.
 */
export interface Layer {
  readonly raw: RawFields;
  safe: Fields;
  /** The rules that `safe` was made under. */
  rules: Rules | undefined;
}

export const EMPTY_LAYER: Layer = { raw: NO_FIELDS, safe: NO_FIELDS, rules: undefined };

/** More keys than any line can show. It keeps a loop that adds keys from growing without end. */
const MOST_KEYS = 1000;

/** A layer of our own fields, which are few, and present. */
export function layerOf(raw: RawFields): Layer {
  return { raw, safe: NO_FIELDS, rules: undefined };
}

/**
 * `undefined` and `null` delete a key. The new values are copied now if there are rules to do it
 * by, and else when they are first logged. The earlier ones are not read again.
 */
export function extendLayer(base: Layer, changes: unknown, rules = base.rules): Layer {
  if (typeof changes !== 'object' || changes === null) return base;
  const raw = copyOf(base.raw);
  const safe = rules ? copyOf(safeFields(base, rules)) : {};
  const added: Record<string, unknown> = {};
  const width = rules?.limits.width ?? 0;
  let room = Math.max(MOST_KEYS, width + 1) - sizeOf(raw);
  try {
    for (const key of keysOf(changes, room)) {
      const name = key === '__proto__' ? '___proto__' : key;
      const value = read(changes, key);
      if (value === undefined || value === null) {
        if (rules && Object.hasOwn(raw, name)) delete safe[shownName(name, rules)];
        delete raw[name];
      } else if (Object.hasOwn(raw, name) || room-- > 0) {
        setField(raw, name, value);
        setField(added, name, value);
      }
    }
  } catch {
    raw.fields = added.fields = UNREADABLE;
  }
  if (!rules) return layerOf(raw);

  const copied = snapshotFields(added, rules);
  if (base.raw === NO_FIELDS) return { raw, safe: copied, rules };
  room = width - sizeOf(safe);
  for (const key of Object.keys(copied)) {
    if (Object.hasOwn(safe, key) || room-- > 0) setField(safe, key, copied[key] as Value);
    else safe[TRUNCATED_KEY] = true;
  }
  return { raw, safe, rules };
}

/** Two layers as one, without reading their values again. */
export function joinLayers(under: Layer, over: Layer, rules: Rules): Layer {
  const safe = { ...safeFields(under, rules), ...safeFields(over, rules) };
  return { raw: { ...under.raw, ...over.raw }, safe, rules };
}

/** Not by spreading: adding keys to an object made that way is several times slower. */
function copyOf<T>(fields: Readonly<Record<string, T>>): Record<string, T> {
  const copy: Record<string, T> = {};
  for (const key of Object.keys(fields)) setField(copy, key, fields[key] as T);
  return copy;
}

function sizeOf(fields: object): number {
  return Object.keys(fields).length;
}

function shownName(key: string, rules: Rules): string {
  const { alias = key, reserved } = rules.keyInfo(key);
  return reserved ? `_${key}` : alias;
}

export function safeFields(layer: Layer, rules: Rules): Fields {
  if (layer.rules !== rules && layer.raw !== NO_FIELDS) {
    layer.safe = snapshotFields(layer.raw, rules);
    layer.rules = rules;
  }
  return layer.safe;
}
