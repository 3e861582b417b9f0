// Gathers the secrets of a unit's input, shown or not, so that they can be found in its error.
import { hasOwnFields, isPlain, read } from '../model/kinds.js';
import type { Rules } from './rules.js';
import {
  type Surroundings,
  dependsOnNeighbours,
  followsSecretName,
  isSecretMember,
} from './members.js';
import type { Secrecy } from './keys.js';
import { signsIn } from './signs.js';
import { type Finder, effort } from './spans.js';
import { FILTERED } from '../model/text.js';

const MOST_SECRETS = 500;
const MOST_MEMBERS = 32;

/** Adds the text and the numbers of a filtered value to `found`, from its first three levels. */
export function collectText(value: unknown, found: string[], levels: number = 3): void {
  if (found.length >= MOST_SECRETS || value === FILTERED) return;
  if (typeof value === 'string' || typeof value === 'number') found.push(String(value));
  try {
    if (levels === 0 || !(isPlain(value) || Array.isArray(value))) return;
    const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
    for (const member of members.slice(0, MOST_MEMBERS)) collectText(member, found, levels - 1);
  } catch {
    // What cannot be read cannot be repeated either.
  }
}

/** The work of one search, and what it is spent on. A key costs most the first time. */
const BUDGET = 40_000;
const [MEMBER, NEW_KEY, SUSPECT] = [3, 40, 16];
/** Characters of text in which shapes are looked for. An error that quotes more has them too. */
const MOST_TEXT = 4096;

/** Searches level by level. False if `source` is too large to be searched to its end. */
export function collectSecrets(
  source: unknown,
  rules: Rules,
  surroundings: Surroundings,
  found: string[],
): boolean {
  try {
    return search(source, rules, surroundings, found);
  } catch {
    return false;
  }
}

function search(
  source: unknown,
  rules: Rules,
  surroundings: Surroundings,
  found: string[],
): boolean {
  const queue: { value: unknown; path: (string | number)[] }[] = [
    { value: source, path: ['params'] },
  ];
  const [judged, visited] = [new Map<string, Secrecy>(), new Set<unknown>()];
  let [left, leftForText] = [BUDGET, MOST_TEXT];

  /** For keys, and for names that stand as data. */
  function judge(name: string): Secrecy {
    let secrecy = judged.get(name);
    if (!secrecy) {
      left -= NEW_KEY + 2 * Math.min(name.length, 320);
      judged.set(name, (secrecy = rules.judge(name)));
    }
    return secrecy;
  }

  const takeFound: Finder = (text, spans) => {
    for (const { start, end } of spans) collectText(text.slice(start, end), found);
  };
  function visit(value: unknown, path: (string | number)[], key: string | number): void {
    const place = rules.replace ? [...path.slice(0, rules.limits.depth), key] : path;
    if (rules.replace?.(String(key), value, place) === FILTERED) collectText(value, found);
    else if (typeof value === 'object' && value !== null) queue.push({ value, path: place });
    else if (typeof value === 'string' && leftForText > 0 && value.length > 8) {
      const start = value.slice(0, leftForText);
      if (!signsIn(start)) return;
      effort.spent = 0;
      rules.text(start, start.length * 3, takeFound);
      leftForText -= start.length + 32 + effort.spent;
    }
  }

  if (typeof source === 'string') visit(source, ['params'], 'body');
  if (typeof source !== 'object' || source === null) return true;
  for (const { value, path } of queue) {
    if (visited.has(value)) continue;
    visited.add(value);
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) {
        const item: unknown = value[index];
        if ((left -= typeof item === 'number' ? 1 : MEMBER) < 0) return false;
        const paired = index === 1 && value.length === 2;
        if (paired) left -= SUSPECT;
        if (followsSecretName(value[index - 1], item, paired, judge)) collectText(item, found);
        else visit(item, path, index);
      }
    } else if (hasOwnFields(value)) {
      for (const key of Object.keys(value as object)) {
        const suspect = judge(key) !== 'none' || dependsOnNeighbours(key);
        if ((left -= suspect ? SUSPECT + (key.length >> 2) : MEMBER) < 0) return false;
        const member = read(value as object, key);
        if (suspect && isSecretMember(value as object, key, member, { judge }, surroundings)) {
          collectText(member, found);
        } else visit(member, path, key);
      }
    }
  }
  return found.length < MOST_SECRETS;
}
