import { type Fields, NO_FIELDS, type RawFields } from '../model/event.js';
import { UNREADABLE, read } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotFields } from '../values/snapshot.js';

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
 * `undefined` and `null` delete a key. With `rules`, the values are copied now; without, when they
 * are first logged.
 */
export function extendLayer(base: Layer, changes: unknown, rules?: Rules): Layer {
  if (typeof changes !== 'object' || changes === null) return base;
  const raw: Record<string, unknown> = {};
  let room = Math.max(MOST_KEYS, (rules?.limits.width ?? 0) + 1);
  // Adding keys to an object made by spreading is several times slower than this.
  for (const key of Object.keys(base.raw)) {
    raw[key] = base.raw[key];
    room--;
  }
  try {
    for (const key of Object.keys(changes)) {
      const name = key === '__proto__' ? '___proto__' : key;
      const value = read(changes, key);
      if (value === undefined || value === null) delete raw[name];
      else if (Object.hasOwn(raw, name) || room-- > 0) raw[name] = value;
    }
  } catch {
    raw.fields = UNREADABLE;
  }
  return { raw, safe: rules ? snapshotFields(raw, rules) : NO_FIELDS, rules };
}

export function safeFields(layer: Layer, rules: Rules): Fields {
  if (layer.rules !== rules && layer.raw !== NO_FIELDS) {
    layer.safe = snapshotFields(layer.raw, rules);
    layer.rules = rules;
  }
  return layer.safe;
}
