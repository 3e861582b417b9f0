// Secrets that their own key does not give away.
import { isPlain, read } from './kinds.js';
import type { Rules } from './rules.js';

/** What names a `value`: in lists of headers or settings, validation errors and JSON Patch. */
const LABELS = ['name', 'Name', 'key', 'Key', 'path', 'property', 'param', 'field'];

/** For the keys that `KeyInfo` calls suspect. */
export function isSecretMember(source: object, key: string, value: unknown, rules: Rules): boolean {
  if (key.toLowerCase() !== 'value') return isCardNumber(value);
  return LABELS.some((label) => namesSecret(read(source, label), rules));
}

export function namesSecret(name: unknown, rules: Rules): boolean {
  return typeof name === 'string' && name.length <= 64 && rules.isSecretKey(name);
}

/** 13 to 19 digits, with a right Luhn check digit. */
function isCardNumber(value: unknown): boolean {
  const text = typeof value === 'number' ? String(value) : value;
  if (typeof text !== 'string' || !/^[2-6](?:[ -]?\d){12,18}$/.test(text)) return false;
  const digits = (text.match(/\d/g) ?? []).map(Number).reverse();
  const doubled = digits.map((digit, place) => (place % 2 === 0 ? digit : digit * 2));
  return doubled.reduce((sum, digit) => sum + (digit > 9 ? digit - 9 : digit), 0) % 10 === 0;
}

const MOST_COLLECTED = 100;
const MOST_MEMBERS = 10;

/** Adds the text and the numbers of a filtered value to `found`, from its first two levels. */
export function collectText(value: unknown, found: string[], levels: number = 2): void {
  if (found.length >= MOST_COLLECTED) return;
  if (typeof value === 'string' || typeof value === 'number') found.push(String(value));
  try {
    if (levels === 0 || !(isPlain(value) || Array.isArray(value))) return;
    const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
    for (const member of members.slice(0, MOST_MEMBERS)) collectText(member, found, levels - 1);
  } catch {
    // What cannot be read cannot be repeated either.
  }
}
