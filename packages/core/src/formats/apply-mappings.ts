// Runs mappings, and makes what a user's function adds as safe as the rest of the line.
import {
  type Fields,
  type LogEvent,
  type RawFields,
  type Value,
  deepFreeze,
  isFields,
  underscored,
} from '../model/event.js';
import { inForce } from '../secrets/in-force.js';
import { isPlain, read } from '../model/kinds.js';
import { markIfCut } from '../values/cut-lists.js';
import { shrink, sizeOf } from '../values/shrink.js';
import { snapshotField } from '../values/snapshot.js';
import { TRUNCATED_KEY } from '../model/text.js';
import { type Mapping, atOnce, onlyMoves } from './mappings.js';
import { droppedCount } from './notice.js';
import { member, without } from './paths.js';

/** A long line is shortened by shrinking its event. That misses what a mapping adds, so this bounds it. */
const SHARE_OF_LINE = 0.75;

/** One huge value must not crowd out the keys after it. */
const KEPT_FOR_THE_REST = 1000;

export function applyMappings(mappings: readonly Mapping[], line: Fields, event: LogEvent): Fields {
  const dropped = droppedCount(event);
  let mapped = dropped === undefined ? line : without(line, 'dropped');
  for (const mapping of mappings) {
    mapped = onlyMoves(mapping) ? mapping(mapped) : callUser(mapping, mapped, event);
  }
  return dropped === undefined ? mapped : { ...mapped, dropped };
}

function callUser(mapping: Mapping, line: Fields, event: LogEvent): Fields {
  // The function gets a copy, so that what it assigns is seen as new, and is scrubbed.
  const answer: unknown = atOnce(mapping({ ...deepFreeze(line) }, event));
  if (!isPlain(answer)) throw new TypeError('a mapping must return a plain object');
  return scrubAdded(answer, line, [], { room: inForce.rules.limits.line * SHARE_OF_LINE });
}

/** Only what is new is scrubbed, because a user's scrub function may hash, and must run once. */
function scrubAdded(
  changed: RawFields,
  original: Fields,
  path: readonly string[],
  budget: { room: number },
): Fields {
  const result: Record<string, Value> = {};
  for (const key of Object.keys(changed)) {
    const [value, old] = [read(changed, key), member(original, key)];
    if (value === undefined) continue;
    if (value === old) {
      result[key] = old;
    } else if (isFields(old) && isPlain(value)) {
      result[key] = scrubAdded(value, old, [...path, key], budget);
    } else if (budget.room <= 0) {
      result[TRUNCATED_KEY] = true;
    } else {
      const copy = snapshotAt([...path, key], value);
      if (copy === undefined) continue;
      const { alias } = inForce.rules.keyInfo(key);
      const taken = alias !== undefined && (alias in changed || alias in result);
      const name = taken ? underscored(alias, changed, result) : (alias ?? key);
      result[name] = shrink(copy, budget.room - Math.min(budget.room / 2, KEPT_FOR_THE_REST));
      markIfCut(result, name);
      budget.room -= sizeOf({ [name]: result[name] });
    }
  }
  return result;
}

/** Scrubs a value in its place, so that the user's secret paths apply to it. */
function snapshotAt([top = '', ...inner]: readonly string[], value: unknown): Value | undefined {
  const nested = inner.reduceRight((inside, key) => ({ [key]: inside }), value);
  return inner.reduce<Value | undefined>(
    (outside) => (isFields(outside) ? Object.values(outside)[0] : outside),
    snapshotField(top, nested, inForce.rules),
  );
}
