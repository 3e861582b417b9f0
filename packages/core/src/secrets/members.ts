// Judges a member of an object or a list by its key, its value and its neighbours together.
import { types } from 'node:util';
import { isCardNumber } from './accounts.js';
import { STATEMENT_KEYS, VALUE_KEYS } from './driver-fields.js';
import { BESIDE_CODES, wordSet } from './key-words.js';
import { isPlain, keysOf, read } from '../model/kinds.js';
import { type Secrecy, isSecret } from './keys.js';
import { type Judge, PRIVATE_JWK } from './pairs.js';
import { PASSWORD_OPTIONS } from './text.js';
import { FILTERED } from '../model/text.js';
import { isSecretText, isToken } from './tokens.js';

/** Keys whose value another key names: in lists of headers or settings, validation errors and patches. */
const LABELLED = wordSet(`
  value Value values val newValue oldValue new_value old_value defaultValue attemptedValue
  originalValue  rejectedValue ParameterValue fieldValue v content input received`);
const LABELS = wordSet(`
  name Name key Key path property param field label header id type Type loc instancePath ParameterKey
  attribute column fieldName k`);

/** The two sides of a change: in an audit's `{ field, from, to }`, and in a form for a new password. */
const SIDES = wordSet('from to old new before after current previous repeat confirm');
const CHANGED = wordSet('field attribute column property path');

const CARD_KEY = /^(?:number|card|pan|cc)$/i;

const OTHER_SUSPECTS = wordSet('data stringData spawnargs argv cmd command');
const SUSPECTS = new Set([
  ...LABELLED,
  ...SIDES,
  ...PRIVATE_JWK,
  ...VALUE_KEYS,
  ...STATEMENT_KEYS,
  ...OTHER_SUSPECTS,
]);

export function dependsOnNeighbours(key: string): boolean {
  return SUSPECTS.has(key) || CARD_KEY.test(key);
}

interface Judges {
  readonly judge: Judge;
}

export interface Surroundings {
  /** Whether a one-time code is to be expected, as in the input of `/verify`. */
  expectsCode?(): boolean;
  /** Whether this is the input of a path such as `/change-password`. */
  setsPassword?(): boolean;
}

export function isSecretMember(
  source: object,
  key: string,
  value: unknown,
  { judge }: Judges,
  surroundings: Surroundings = {},
): boolean {
  const secrecy = judge(key);
  const expected = (): boolean =>
    BESIDE_CODES.some((other) => other in source) || !!surroundings.expectsCode?.();
  if (SIDES.has(key) && typeof value === 'string') {
    if (key !== 'from' && key !== 'to' && surroundings.setsPassword?.()) return true;
    for (const label of CHANGED) {
      const name = label in source ? read(source, label) : undefined;
      if (isName(name) && judge(name as string) === 'secret') return true;
    }
  }
  if (secrecy !== 'none') {
    // The shell's working folder.
    if (secrecy !== 'listed' && /^(?:OLD)?PWD$/.test(key) && isFolder(value)) return false;
    // A number of tokens is a count, as language models report it.
    if (key === 'tokens' && isCount(value)) return false;
    return isSecretValue(secrecy, value, expected);
  }
  if (LABELLED.has(key)) {
    for (const label of LABELS) {
      const name = label in source ? read(source, label) : undefined;
      // The `path` of a validation error may be a list.
      const last = Array.isArray(name) ? name.slice(-4).findLast(isName) : name;
      if (!isName(last)) continue;
      const named = judge(last as string);
      // A title, such as `The Secret Garden`.
      if (named === 'likely' && (last as string).includes(' ')) continue;
      if (isSecretValue(named, value, expected)) return true;
    }
    return false;
  }
  if (PRIVATE_JWK.has(key)) return 'kty' in source;
  // Kubernetes.
  if (key === 'data' || key === 'stringData') return read(source, 'kind') === 'Secret';
  const printable = typeof value === 'string' || typeof value === 'number';
  return printable && CARD_KEY.test(key) && isCardNumber(String(value), true);
}

/** Whether a key only suggests a secret, as `authorization` and `card_token_holder` do. */
export function isWeakSign(key: string | number, judge: Judge): boolean {
  if (typeof key === 'number' || /pass|pw|answer|phrase/i.test(key.slice(-64))) return false;
  const secrecy = judge(key);
  return secrecy === 'likely' || secrecy === 'auth';
}

/** A link, a capitalised name or a small number. Under a weak sign it is hidden, but not sought elsewhere. */
export function isOrdinary(value: unknown): boolean {
  const ordinary =
    /^(?:https?:\/\/\S{1,512}|\d{1,5}|(?:\d{1,5} )?(?:[A-Z][a-z]{1,16}\b[ -]?){1,4})$/;
  return (typeof value === 'string' || typeof value === 'number') && ordinary.test(String(value));
}

function isFolder(value: unknown): boolean {
  return typeof value === 'string' && /^(?:\/[\w.@-]{0,64}){1,32}$/.test(value) && !isToken(value);
}

function isCount(value: unknown): boolean {
  const counts = isPlain(value) ? keysOf(value).map((key) => value[key]) : [value];
  return counts.every((count) => typeof count === 'number');
}

function isName(name: unknown): boolean {
  return typeof name === 'string' && name.length <= 64;
}

function isSecretValue(secrecy: Secrecy, value: unknown, expected: () => boolean): boolean {
  if (secrecy === 'listed' || secrecy === 'none') return secrecy === 'listed';
  if (typeof value === 'string') return isSecretText(secrecy, value, expected);
  if (typeof value === 'number') return isSecretText(secrecy, String(value), expected);
  if (typeof value === 'boolean' || value === null || types.isDate(value)) return false;
  // A query's repeated key, or a validator's complaints about one field.
  if (Array.isArray(value) && value.length <= 8) {
    const isSecretItem = (item: unknown): boolean =>
      isSecretValue(secrecy, Array.isArray(item) ? {} : item, expected);
    return value.some(isSecretItem);
  }
  // A link to an action, as in HAL's `changePassword: { href }`. Its members are judged one by one.
  return isSecret(secrecy) && !(isPlain(value) && 'href' in value && !('value' in value));
}

/** Whether an item of a list is secret because the one before it is its key, or an option. */
export function followsSecretName(
  name: unknown,
  value: unknown,
  paired: boolean,
  judge: Judge,
): boolean {
  if (typeof name !== 'string' || name.length > 64) return false;
  const isOption = /^--?(?!no-)[\w-]{3,}$/.test(name) && (value as string)?.[0] !== '-';
  // As in Node's `rawHeaders`, under any key. A list of names has no tokens.
  const leadsToken = typeof value === 'string' && /^[A-Za-z-]{3,32}$/.test(name) && isToken(value);
  return (paired || isOption || leadsToken) && isSecretValue(judge(name), value, () => false);
}

/** The arguments of a program without the password that a short option gives, as in `mysql -pX`. */
export function withoutPasswords(list: readonly unknown[], program: unknown): readonly unknown[] {
  const words = [program, ...list.slice(0, 8)].filter(isName).join(' ');
  const options = PASSWORD_OPTIONS.filter(([name]) => name.test(words));
  if (options.length === 0) return list;
  return list.slice(0, 128).map((item, at) => {
    if (typeof item !== 'string') return item;
    const before = isName(list[at - 1]) ? `${list[at - 1] as string} ` : '';
    for (const [, option] of options) {
      const joined = option.exec(before + item.slice(0, 256));
      if (joined?.index === 0 && joined[0].length >= before.length) {
        return item.slice(0, joined[0].length - before.length) + FILTERED;
      }
      const own = option.exec(item.slice(0, 256));
      if (own?.index === 0 && own[0].length < item.length) return own[0] + FILTERED;
    }
    return item;
  });
}
