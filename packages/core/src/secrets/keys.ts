import * as words from './key-words.js';

export type KeyPattern = string | RegExp;

/**
 * What a key says about its value.
 * - `listed`: the user calls it secret.
 * - `secret`: it names a secret, as `password` does.
 * - `auth`: it holds a secret, a setting, or a record with both, as `credentials` does.
 * - `likely`: it has such a name in it, as `password_admin` does.
 * - `fact`: it describes a secret, as `token_url` does.
 * - `token`, `code`, `number`: only the value can tell, as with `key`, `code` and `passport`.
 * - `link`: only the value and its surroundings together can, as with `t`.
 */
export type Secrecy =
  'listed' | 'secret' | 'auth' | 'likely' | 'fact' | 'token' | 'code' | 'number' | 'link' | 'none';

export function isSecret(secrecy: Secrecy): boolean {
  return secrecy === 'secret' || secrecy === 'auth' || secrecy === 'likely' || secrecy === 'listed';
}

/** `APIKey` is two words, and `JWTs` is one. */
const ASCII_WORD = /[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+/g;
/** As text, because V8 takes two milliseconds to load a literal with Unicode's classes. */
const WORD = String.raw`\p{Lu}+s?(?!\p{Ll})|\p{Lu}?\p{Ll}+|\d+|[^\0-\x7f\p{Lu}\p{Ll}]+`;
let anyWord: RegExp | undefined;

export function wordsOf(key: string): string[] {
  if (/^[a-z]+$/.test(key)) return [key];
  const found =
    key.match(/[^\0-\x7f]/.test(key) ? (anyWord ??= new RegExp(WORD, 'gu')) : ASCII_WORD) ?? [];
  return /[^\0-@[-~]/.test(key) ? found.map((word) => word.toLowerCase()) : found;
}

/** Finds the last of `spellings` in a key's words, and gives the index after it, or else 0. */
function finderOf(spellings: Iterable<string>): (key: readonly string[]) => number {
  // Every start of a spelling, so that joining words stops as soon as it leads nowhere.
  const isWhole = new Map<string, boolean>();
  for (const spelling of spellings) {
    for (let end = 1; end < spelling.length; end++) {
      if (!isWhole.has(spelling.slice(0, end))) isWhole.set(spelling.slice(0, end), false);
    }
    isWhole.set(spelling, true);
  }
  return (key) => {
    let end = 0;
    for (let first = 0; first < key.length; first++) {
      for (let next = first, joined = ''; next < key.length; next++) {
        const whole = isWhole.get((joined += key[next]));
        if (whole === undefined) break;
        if (whole) end = Math.max(end, next + 1);
      }
    }
    return end;
  };
}

let endOfSecret: ReturnType<typeof finderOf> | undefined;

const MIXED = /^(?:auth|authori[sz]ation|credentials|secrets|card|creditcard)$/;

function byDefault(key: string, all: string[]): Secrecy {
  // Numbers at the end say nothing: `pin2`, `X-Hub-Signature-256`.
  const count = all.findLastIndex((word) => word.charCodeAt(0) > 57) + 1;
  const last = all[count - 1] ?? '';
  const before = all.findLast((word, at) => at < count - 1 && word.charCodeAt(0) > 57) ?? '';
  const lastTwo = before + last;
  const endsIn = (set: ReadonlySet<string>): boolean => set.has(last) || set.has(lastTwo);
  let end = (endOfSecret ??= finderOf(words.SECRET))(all);
  if (end < count) {
    const holdsSecret = (word: string): boolean =>
      (word.length > 2 || word > '~') && words.SECRET_PART.test(word);
    end = Math.max(end, 1 + all.findLastIndex(holdsSecret));
  }
  if (words.SECRET_LAST.has(last) || (count === 1 && (last === 'tokens' || last === 'plaintext')))
    end = count;

  if (end > 0) {
    const lastThree = (all[count - 3] ?? '') + lastTwo;
    if (endsIn(words.NOT_CREDENTIALS) || words.NOT_CREDENTIALS.has(lastThree)) return 'none';
    if (words.FACTS_FIRST.has(all[0] ?? '')) return 'fact';
    if (end >= count) return MIXED.test(last) ? 'auth' : 'secret';
    if (last === 'last' && all[count] === '4') return 'none';
    // Vault's `secret_id` is a password, while that of AWS is a name.
    if (before === 'secret' && last === 'id') return 'code';
    return words.NAMES.has(last) ? 'none' : words.FACTS.has(last) ? 'fact' : 'likely';
  }
  if (last === 'key' || last === 'keys') {
    if (words.OPEN_KEYS.has(before)) return 'none';
    // An environment variable, as `MAILGUN_KEY`.
    if (before && /^[A-Z\d_]+$/.test(key) && !words.PLACE_KEYS.has(before)) return 'likely';
  }
  if (words.LINK_KEYS.has(key)) return 'link';
  if (last.endsWith('key')) return words.OPEN_KEYS.has(last.slice(0, -3)) ? 'none' : 'token';
  if (words.TOKEN_HOLDERS.has(last) || (before === 'key' && words.KEY_CONTENTS.has(last)))
    return 'token';
  if (endsIn(words.LINK_HOLDERS)) return 'fact';
  if (endsIn(words.NUMBERED)) return 'number';
  return words.CODE_HOLDERS.has(last) && !words.OPEN_CODES.has(before) ? 'code' : 'none';
}

/** Builds the judge of keys: the defaults and `extra`, less the keys in `exempt`. */
export function keyJudge(
  extra: readonly KeyPattern[],
  exempt: readonly string[],
): (key: string) => Secrecy {
  const spelling = (key: string): string => wordsOf(key).join('');
  const names = extra.filter((key) => typeof key === 'string');
  const patterns = extra.filter((key) => typeof key !== 'string');
  const endOfListed = finderOf(names.map(spelling));
  const exemptions = new Set(exempt.map(spelling));

  return (key) => {
    const all = wordsOf(key);
    if (exemptions.size > 0 && exemptions.has(all.join(''))) return 'none';
    if (names.length > 0 && endOfListed(all) > 0) return 'listed';
    return patterns.some((pattern) => key.search(pattern) >= 0) ? 'listed' : byDefault(key, all);
  };
}
