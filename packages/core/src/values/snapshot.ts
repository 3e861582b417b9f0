// Copies, scrubs and bounds in one walk. Nothing later in the pipeline sees the caller's objects.
import { type Fields, type RawFields, type Value, setField, underscored } from '../model/event.js';
import type { KnownSecrets } from '../secrets/known.js';
import {
  STATEMENT_KEYS,
  VALUE_KEYS,
  areDriverFields,
  isDriverError,
  withoutValues,
} from '../secrets/driver-fields.js';
import { asCut, isCut, markIfCut } from './cut-lists.js';
import { REPEATED, errorFields, findBoundValues } from './errors.js';
import {
  UNREADABLE,
  base64Size,
  isError,
  isPlain,
  keysOf,
  read,
  standIn,
  viaToJson,
} from '../model/kinds.js';
import { bothFinders } from '../secrets/repeats.js';
import { MARGIN, type Rules } from '../secrets/rules.js';
import { followsSecretName, isSecretMember, withoutPasswords } from '../secrets/members.js';
import { shrink } from './shrink.js';
import { type Finder, effort, endOfMatch } from '../secrets/spans.js';
import { startOfFrames } from '../model/frames.js';
import { tidyFrames } from './stack.js';
import { findLiterals } from '../secrets/statement.js';
import { FILTERED, TRUNCATED, TRUNCATED_KEY } from '../model/text.js';

/** What the walks of one line share. */
export interface Scrubbing {
  /** Characters that may still be searched for secrets. Text past them is cut. */
  budget: number;
  /** Is told of each value that is filtered by key. */
  readonly known?: KnownSecrets | undefined;
  /** What to show in place of some values, such as a GraphQL document without its secrets. */
  readonly standIns?: ReadonlyMap<unknown, unknown> | undefined;
  /** Finds secrets that are known from elsewhere. */
  readonly find?: Finder | undefined;
  /** The same for errors alone. It is asked for when the walk meets one. */
  readonly findInErrors?: (() => Finder | undefined) | undefined;
}

interface Walk {
  readonly rules: Rules;
  readonly line: Scrubbing;
  /** Characters that may still be copied. This is what bounds the size of a copy. */
  room: number;
  /** The room at the start. */
  readonly allowance: number;
  /** The depth of the object whose fields share that allowance. */
  readonly outermost: 0 | 1;
  readonly ancestors: object[];
  /** How many keys it has met, and the different ones after the first few. */
  members: number;
  keys: Set<string> | undefined;
  /** Kept only when the user's rules need it. */
  readonly path: (string | number)[] | undefined;
  /** The innermost error that the walk is in. */
  error: ErrorState | undefined;
  /** Whether it is in an error, or in a list called `errors`. Those quote their input. */
  quoting: boolean;
}

interface ErrorState {
  readonly outer: ErrorState | undefined;
  readonly ofDriver: boolean;
  /** Finds a driver's values in the message. */
  readonly find: Finder | undefined;
  /** The bytes that its message may take, which leave room for the errors inside it. */
  readonly longest: number;
  /** The objects that the outermost error has shown so far. */
  readonly shown: Set<object>;
  frames: string | undefined;
}

/** Text keeps this much even when the room is used up, and this much when the budget is. */
const LEAST_TEXT = 128;
const UNBUDGETED_TEXT = 48;

/** A stack repeats the message, of which this much is enough there. */
const STACK_MESSAGE = 1024;

/** The fields of a request's line whose text is the same on many lines. */
const RECURRING = new Set(['method', 'route', 'ip', 'user_agent']);

const TYPE_IN_STACK = /[A-Za-z]{0,64}?(?:Error|Exception): /y;

/** What a key or an item costs besides its text. */
const MEMBER_COST = 4;
/** What each different key costs the budget, in a walk of more than a few members. */
const NEW_KEY_COST = 48;
const FEW_MEMBERS = 64;

/** The most JSON that a unit of room can become, through escapes, long numbers and markers. */
const MOST_BYTES_A_UNIT = 12;

function startWalk(rules: Rules, room: number, outermost: 0 | 1, line?: Scrubbing): Walk {
  return {
    rules,
    line: line ?? { budget: 2 * Math.max(rules.limits.line, room) },
    room,
    allowance: room,
    outermost,
    ancestors: [],
    members: 0,
    keys: undefined,
    path: rules.replace && [],
    error: undefined,
    quoting: false,
  };
}

/** The top-level fields of a line. It never throws. */
export function snapshotFields(source: object, rules: Rules, line?: Scrubbing): Fields {
  try {
    return copyObject(source, startWalk(rules, rules.limits.line, 0, line), true);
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
  line?: Scrubbing,
): Value | undefined {
  const { secret } = rules.keyInfo(key);
  // Most of a request line is such text, which needs no walk.
  if (typeof value === 'string' && !secret && !rules.replace && value.length < STACK_MESSAGE) {
    if (RECURRING.has(key)) return rules.recurring(value);
    return rules.text(value, Math.min(rules.limits.string, room), line?.find);
  }
  return copyMember(key, value, secret, startWalk(rules, room, 1, line));
}

/** The input of a request or a message, within the limit for `params`. */
export function snapshotParams(params: unknown, rules: Rules, line?: Scrubbing): Value | undefined {
  const limit = rules.limits.params;
  const walk = startWalk(rules, limit, 1, line);
  // Little of what is read past the limit could be shown, so the rest of the line keeps its budget.
  const kept = Math.max(walk.line.budget - 2 * limit, 0);
  walk.line.budget -= kept;
  const copy = copyMember('params', params, false, walk);
  walk.line.budget += kept;
  const surelyFits = (limit - walk.room) * MOST_BYTES_A_UNIT < limit;
  return copy === undefined || surelyFits ? copy : shrink(copy, limit);
}

function spend(walk: Walk, characters: number): void {
  walk.room -= characters;
  walk.line.budget -= characters;
}

/** A key is read as words and as text, at most cost if it has signs. The cache saves that only for short keys that recur. */
function spendOnKey(walk: Walk, key: string): void {
  const length = Math.min(key.length, 2 * MARGIN);
  spend(walk, length + MEMBER_COST);
  if (length > UNBUDGETED_TEXT) walk.line.budget -= length;
  if (length > 16 && /[=:%<"'`]/.test(key.slice(0, length))) walk.line.budget -= 2 * length;
  if (++walk.members <= FEW_MEMBERS || walk.keys?.has(key)) return;
  (walk.keys ??= new Set()).add(key);
  walk.line.budget -= NEW_KEY_COST;
}

function copyObject(source: object, walk: Walk, topLevel: boolean): Fields {
  const { rules, line } = walk;
  const outermost = walk.ancestors.length === walk.outermost;
  const copy: Record<string, Value> = {};
  let count = 0;
  for (const key of keysOf(source, rules.limits.width)) {
    count++;
    // One huge field must not crowd out the rest. The shares add up to a few allowances at most.
    if (outermost && walk.room * count < walk.allowance)
      walk.room = Math.ceil(walk.allowance / count);
    const spent = line.budget <= 0 && (!outermost || key.length > UNBUDGETED_TEXT);
    if (count > rules.limits.width || walk.room <= 0 || spent) {
      copy[TRUNCATED_KEY] = true;
      break;
    }
    const { suspect, alias, reserved } = rules.keyInfo(key);
    spendOnKey(walk, key);
    let given: unknown = UNREADABLE;
    try {
      given = (source as RawFields)[key];
    } catch {
      // The marker stays.
    }
    const value = suspect
      ? copySuspect(source, key, given, walk)
      : copyMember(key, given, false, walk, source);
    if (value === undefined) continue;

    let name = reserved && topLevel ? underscored(key, source) : key;
    if (alias !== undefined) {
      line.budget -= 4 * NEW_KEY_COST;
      const taken = Object.hasOwn(copy, alias) || Object.hasOwn(source, alias);
      name = taken ? underscored(alias, copy, source) : alias;
    }
    setField(copy, name, value);
    if (isCut(value)) markIfCut(copy, name);
  }
  return copy;
}

function copySuspect(source: object, key: string, value: unknown, walk: Walk): Value | undefined {
  const { rules, line } = walk;
  let [shown, secret] = [value, true];
  line.budget -= 4 * MEMBER_COST;
  try {
    const isStatement = typeof value === 'string' && STATEMENT_KEYS.has(key);
    const holdsValues = !rules.driverValues && (VALUE_KEYS.has(key) || STATEMENT_KEYS.has(key));
    if (holdsValues && (walk.error?.ofDriver || isDriverError(source))) {
      if (isStatement) return copyMember(key, copyText(value, walk, findLiterals), false, walk);
      shown = withoutValues(key, value, rules.limits.width);
    } else if (/args$|^argv$|^cmd$|^command$/.test(key) && Array.isArray(value)) {
      shown = withoutPasswords(value, read(source, 'path') ?? read(source, 'command'));
    }
    secret = isSecretMember(source, key, value, rules, line.known);
  } catch {
    // What cannot be judged is hidden.
  }
  return copyMember(key, shown, secret, walk, source);
}

function copyArray(
  source: readonly unknown[],
  owner: string | number,
  walk: Walk,
): readonly Value[] {
  const { rules } = walk;
  // `[key, value]` in a list, and Node's `rawHeaders`.
  const pairs = typeof owner === 'number' ? source.length === 2 : listsHeaders(owner);
  const copy: Value[] = [];
  for (let index = 0; index < source.length; index++) {
    if (index >= rules.limits.width || walk.room <= 0 || walk.line.budget <= 0) return asCut(copy);
    spend(walk, MEMBER_COST);
    const item = read(source, index);
    const paired = pairs && index % 2 === 1;
    const hidden = index > 0 && followsSecretName(copy[index - 1], item, paired, rules.judge);
    copy.push(copyMember(index, item, hidden, walk) ?? null);
  }
  return copy.some(isCut) ? asCut(copy) : copy;
}

/** CORS and signatures list the names alone. */
function listsHeaders(key: string): boolean {
  return key.endsWith('eaders') && !/allow|expose|signed/i.test(key);
}

function copyMember(
  key: string | number,
  given: unknown,
  secret: boolean,
  walk: Walk,
  holder?: object,
): Value | undefined {
  const { path, rules } = walk;
  const { known, standIns } = walk.line;
  const value = standIns?.get(given) ?? given;
  if (secret && value !== undefined) {
    known?.addMember(key, value);
    return FILTERED;
  }
  if (!path || !rules.replace || value === undefined) return copyValue(value, key, walk);

  path.push(key);
  effort.spent = 0;
  const replacement = rules.replace(String(key), value, path, holder);
  walk.line.budget -= effort.spent;
  if (replacement !== value) known?.addReplaced(value, replacement);
  const copy = copyValue(replacement, key, walk);
  path.pop();
  return copy;
}

function copyValue(value: unknown, key: string | number, walk: Walk): Value | undefined {
  if (typeof value === 'string') {
    if (key === 'stack') return copyStack(value, walk);
    if (key === 'message') return copyText(value, walk, walk.error?.find, walk.error?.longest);
    const size = value.length >= 512 && key !== 'path' && base64Size(value);
    return copyText(size || value, walk);
  }
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value === 'boolean' || value === undefined || value === null) return value;
  if (typeof value === 'object') return copyNested(value, key, walk);
  if (typeof value === 'function') {
    const name = read(value, 'name');
    return copyText(typeof name === 'string' && name ? `[Function ${name}]` : '[Function]', walk);
  }
  return copyText(typeof value === 'bigint' ? digits(value) : (value as symbol).toString(), walk);
}

function copyText(text: string, walk: Walk, find?: Finder, most: number = Infinity): string {
  const { rules, line } = walk;
  if (line.budget <= 0 && text.length > UNBUDGETED_TEXT) return TRUNCATED;
  const room = Math.max(Math.floor(Math.min(walk.room, line.budget, most)), LEAST_TEXT);
  const bytes = Math.min(rules.limits.string, room);
  const known = line.find ?? (walk.quoting ? line.findInErrors?.() : undefined);
  effort.spent = 0;
  const copy = rules.text(text, bytes, find ? bothFinders(find, known) : known);
  walk.room -= copy.length;
  line.budget -= Math.min(text.length, bytes + MARGIN) + effort.spent;
  return copy;
}

/** The frames stay, however long the message before them is. */
function copyStack(stack: string, walk: Walk): string {
  const { error, rules, line } = walk;
  // Several times as fast as `endsWith`.
  const recurs = stack.slice(-lastFrames.given.length) === lastFrames.given;
  const known = recurs && lastFrames.rules === rules ? lastFrames : undefined;
  const start = startOfFrames(stack, stack.length - (known?.given.length ?? 0));
  if (start === stack.length) return copyText(stack, walk, error?.find);
  // Without the type before it, the message is scrubbed just as it is in `message`.
  const type = error ? endOfMatch(TYPE_IN_STACK, stack, 0) : 0;
  const head = stack.slice(type, start);
  const longest = Math.min(STACK_MESSAGE, (error?.longest ?? Infinity) / 4);
  const hasFrames = head.slice(0, STACK_MESSAGE).includes('\n    at ');
  const message =
    stack.slice(0, type) + copyText(head, walk, error?.find, hasFrames ? Infinity : longest);

  const frames = stack.slice(start);
  const isFirst = walk.ancestors.length <= 2;
  if (!isFirst && line.budget <= 0) return `${message} ${TRUNCATED}`;
  if (error) error.frames = frames;
  const outer = error?.outer?.frames;
  const isShort = stack.length * 3 <= Math.min(rules.limits.string, Math.max(line.budget, 2048));
  if (known?.given.length === frames.length && outer === undefined && isShort) {
    spend(walk, known.shown.length);
    return message + known.shown;
  }
  const tidy = tidyFrames(frames, outer);
  spend(walk, tidy.length);
  const shown = rules.frames(tidy, Math.min(rules.limits.string, Math.max(line.budget, 2048)));
  if (outer === undefined && isShort) lastFrames = { given: frames, shown, rules };
  return message + shown;
}

/** Errors come in floods from one place, and then their frames are read once. */
let lastFrames: { given: string; shown: string; rules?: Rules } = { given: '', shown: '' };

/** Printing takes more than linear time, so a number of over 9,000 digits is only named. */
const HUGE = 1n << 32_768n;

function digits(value: bigint): string {
  return value < HUGE && value > -HUGE ? value.toString() : `[BigInt] ${TRUNCATED}`;
}

function copyNested(value: object, key: string | number, walk: Walk): Value | undefined {
  const { ancestors, rules, error, quoting } = walk;
  if (ancestors.includes(value)) return '[Circular]';
  // Libraries attach one object in several places: axios its config, Sequelize the driver's error.
  if (error?.shown.has(value) && !Array.isArray(value)) return REPEATED;
  const depth = ancestors.push(value);
  walk.quoting ||= key === 'errors';
  try {
    let shown: unknown = value;
    if (!Array.isArray(value)) {
      const plain = Object.getPrototypeOf(value) === Object.prototype;
      if (plain) shown = viaToJson(value);
      else shown = isError(value) ? enterError(value, walk) : standIn(value, rules.limits.width);
    }
    if (typeof shown !== 'object' || shown === null) return copyValue(shown, key, walk);
    if (depth > rules.limits.depth) {
      return `${Array.isArray(shown) ? '[Array]' : '[Object]'} ${TRUNCATED}`;
    }
    error?.shown.add(value);
    if (Array.isArray(shown)) return copyArray(shown, key, walk);
    // `toJSON` may return a date, a buffer or anything else that needs a stand-in of its own.
    const walkable = shown === value || isPlain(shown);
    return walkable ? copyObject(shown, walk, false) : copyNested(shown, key, walk);
  } catch {
    return UNREADABLE;
  } finally {
    ancestors.pop();
    walk.error = error;
    walk.quoting = quoting;
  }
}

function enterError(error: Error, walk: Walk): object {
  const { error: outer, rules } = walk;
  const fields = errorFields(error, rules.limits.width);
  walk.line.budget -= 16 * MEMBER_COST;
  walk.quoting = true;
  walk.error = {
    outer,
    ofDriver: !rules.driverValues && (outer?.ofDriver || areDriverFields(fields)),
    find: rules.driverValues ? undefined : (findBoundValues(error) ?? outer?.find),
    longest: outer ? walk.room / 3 : (fields.cause ?? fields.errors) ? walk.room / 4 : Infinity,
    shown: outer?.shown ?? new Set(),
    frames: undefined,
  };
  return fields;
}
