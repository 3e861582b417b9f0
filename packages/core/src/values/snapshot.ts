// Copies, scrubs and bounds in one walk. Nothing later in the pipeline sees the caller's objects.
import { type Fields, type RawFields, type Value, underscored } from '../model/event.js';
import { UNREADABLE, isPlain, read, standIn, viaToJson } from './kinds.js';
import type { Rules } from './rules.js';
import { collectText, isSecretMember, namesSecret } from './secret-members.js';
import { shrink } from './shrink.js';
import { FILTERED, TRUNCATED, TRUNCATED_KEY } from './text.js';

interface Walk {
  readonly rules: Rules;
  /** Characters that may still be copied. This is what bounds the time of a call. */
  room: number;
  /** The room at the start. */
  readonly allowance: number;
  /** The depth of the object whose fields share that allowance. */
  readonly outermost: 0 | 1;
  readonly ancestors: object[];
  /** Kept only when the user's rules need it. */
  readonly path: (string | number)[] | undefined;
  /** Collects the text that was filtered by key. */
  readonly secrets: string[] | undefined;
}

/** Text keeps this much even when the room is used up. */
const LEAST_TEXT = 128;

/** What a key or an item costs besides its text. */
const MEMBER_COST = 4;

/** The most JSON that a unit of room can become, through escapes, long numbers and markers. */
const MOST_BYTES_A_UNIT = 12;

function startWalk(rules: Rules, room: number, outermost: 0 | 1, secrets?: string[]): Walk {
  return {
    rules,
    room,
    allowance: room,
    outermost,
    ancestors: [],
    path: rules.replace && [],
    secrets,
  };
}

/** The top-level fields of a line. It never throws. */
export function snapshotFields(source: object, rules: Rules): Fields {
  try {
    return copyObject(source, startWalk(rules, rules.limits.line, 0), true);
  } catch {
    return { fields: UNREADABLE };
  }
}

/** One value, as the top-level field `key`, in about `room` characters. It never throws. */
export function snapshotField(
  key: string,
  value: unknown,
  rules: Rules,
  room: number = rules.limits.line,
): Value | undefined {
  const { secret } = rules.keyInfo(key);
  // Most of a request line is such text, which needs no walk.
  if (typeof value === 'string' && !secret && !rules.replace) {
    return rules.text(value, Math.min(rules.limits.string, room));
  }
  return copyMember(key, value, secret, startWalk(rules, room, 1));
}

/** The input of a request or a message, within the limit for `params`. */
export function snapshotParams(
  params: unknown,
  rules: Rules,
  secrets?: string[],
): Value | undefined {
  const limit = rules.limits.params;
  const walk = startWalk(rules, limit, 1, secrets);
  const copy = copyMember('params', params, false, walk);
  const surelyFits = (limit - walk.room) * MOST_BYTES_A_UNIT < limit;
  return copy === undefined || surelyFits ? copy : shrink(copy, limit);
}

function copyObject(source: object, walk: Walk, topLevel: boolean): Fields {
  const { keyInfo, limits } = walk.rules;
  const outermost = walk.ancestors.length === walk.outermost;
  const copy: Record<string, Value> = {};
  let count = 0;
  // V8 reads `source[key]` much faster in this form of loop than over `Object.keys`.
  for (const key in source) {
    if (!Object.prototype.hasOwnProperty.call(source, key)) continue;
    count++;
    // One huge field must not crowd out the rest. The shares add up to a few allowances at most.
    if (outermost && walk.room * count < walk.allowance)
      walk.room = Math.ceil(walk.allowance / count);
    if (count > limits.width || walk.room <= 0) {
      copy[TRUNCATED_KEY] = true;
      break;
    }
    const { secret, suspect, alias, reserved } = keyInfo(key);
    walk.room -= (alias ?? key).length + MEMBER_COST;
    let given: unknown = UNREADABLE;
    try {
      given = (source as RawFields)[key];
    } catch {
      // The marker stays.
    }
    const hidden = secret || (suspect && isSecretMember(source, key, given, walk.rules));
    const value = copyMember(key, given, hidden, walk);
    if (value === undefined) continue;

    if (alias !== undefined) {
      const taken = Object.hasOwn(copy, alias) || Object.hasOwn(source, alias);
      copy[taken ? underscored(alias, copy, source) : alias] = value;
    } else {
      copy[reserved && topLevel ? underscored(key, source) : key] = value;
    }
  }
  return copy;
}

function copyArray(source: readonly unknown[], owner: string | number, walk: Walk): Value[] {
  // `[key, value]` in a list, and Node's `rawHeaders`.
  const paired = typeof owner === 'number' ? source.length === 2 : owner.endsWith('eaders');
  const copy: Value[] = [];
  for (let index = 0; index < source.length; index++) {
    if (index >= walk.rules.limits.width || walk.room <= 0) {
      copy.push(TRUNCATED);
      break;
    }
    walk.room -= MEMBER_COST;
    const hidden = paired && index % 2 === 1 && namesSecret(copy[index - 1], walk.rules);
    copy.push(copyMember(index, read(source, index), hidden, walk) ?? null);
  }
  return copy;
}

function copyMember(
  key: string | number,
  value: unknown,
  secret: boolean,
  walk: Walk,
): Value | undefined {
  // A number of tokens is a count, as language models report it.
  if (secret && value !== undefined && !(key === 'tokens' && typeof value === 'number')) {
    if (walk.secrets) collectText(value, walk.secrets);
    return FILTERED;
  }
  const { path, rules } = walk;
  if (!path || !rules.replace || value === undefined) return copyValue(value, key, walk);

  path.push(key);
  const replacement = rules.replace(String(key), value, path);
  if (replacement === FILTERED && walk.secrets) collectText(value, walk.secrets);
  const copy = copyValue(replacement, key, walk);
  path.pop();
  return copy;
}

function copyValue(value: unknown, key: string | number, walk: Walk): Value | undefined {
  if (typeof value === 'string') return copyText(value, walk);
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value === 'boolean' || value === undefined || value === null) return value;
  if (typeof value === 'object') return copyNested(value, key, walk);
  if (typeof value === 'function') {
    const name = read(value, 'name');
    return copyText(typeof name === 'string' && name ? `[Function ${name}]` : '[Function]', walk);
  }
  return copyText(typeof value === 'bigint' ? digits(value) : (value as symbol).toString(), walk);
}

function copyText(text: string, walk: Walk): string {
  const { rules } = walk;
  const copy = rules.text(text, Math.min(rules.limits.string, Math.max(walk.room, LEAST_TEXT)));
  // Charged by what was read, which scrubbing may have made much shorter.
  walk.room -= Math.max(copy.length, Math.min(text.length, rules.limits.string));
  return copy;
}

/** Printing takes more than linear time, so a number of over 9,000 digits is only named. */
const HUGE = 1n << 32_768n;

function digits(value: bigint): string {
  return value < HUGE && value > -HUGE ? value.toString() : `[BigInt] ${TRUNCATED}`;
}

function copyNested(value: object, key: string | number, walk: Walk): Value | undefined {
  const { ancestors, rules } = walk;
  if (ancestors.includes(value)) return '[Circular]';
  const depth = ancestors.push(value);
  try {
    let shown: unknown = value;
    if (!Array.isArray(value)) {
      const plain = Object.getPrototypeOf(value) === Object.prototype;
      shown = plain ? viaToJson(value) : standIn(value, rules.limits.width);
    }
    if (typeof shown !== 'object' || shown === null) return copyValue(shown, key, walk);
    if (depth > rules.limits.depth) {
      return `${Array.isArray(shown) ? '[Array]' : '[Object]'} ${TRUNCATED}`;
    }
    if (Array.isArray(shown)) return copyArray(shown, key, walk);
    // `toJSON` may return a date, a buffer or anything else that needs a stand-in of its own.
    const walkable = shown === value || isPlain(shown);
    return walkable ? copyObject(shown, walk, false) : copyNested(shown, key, walk);
  } catch {
    return UNREADABLE;
  } finally {
    ancestors.pop();
  }
}
