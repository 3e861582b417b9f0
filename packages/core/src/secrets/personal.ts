// Hides personal data, or gives it a keyed hash: by its key, and by its shape in any text.
import { types } from 'node:util';
import { FILTERED, percentDecode } from '../model/text.js';
import type { Secrecy } from './keys.js';
import type { Judge } from './pairs.js';
import { personalKey, personalPlace } from './personal-keys.js';
import type { Path } from './places.js';
import { type Span, effort, matches } from './spans.js';

export interface Personal {
  /** What to log for a member: the value itself, unless it is personal. */
  replace(value: unknown, path: Path, holder: object | undefined): unknown;
  /** For keys in text. The search for secrets then finds the personal pairs too, in the same pass. */
  readonly judge: Judge;
  /** Adds what has a personal shape, and gives those and the pairs their hashes. */
  find(text: string, found: Span[]): void;
}

/** What a value has become. Lines from workers are scrubbed a second time, and must keep it. */
const REPLACED = /^\[(?:FILTERED|hash-[\da-f]{12})\]$/;

/** A hash costs as much as searching this many characters. In one text, those past the most are hidden. */
const HASH_EFFORT = 64;
const MOST_HASHES = 32;

const HAS_FIVE_DIGITS = /\d(?:\D{0,3}\d){4}/;
const LOOKS_LIKE_NAME = /^[A-Z\xc0-\u1fff][^\s\d/:_]{0,32}(?: [^\s\d/:_]{1,32}){1,3}$/;

export function compilePersonal(
  option: true | { hashKey: string },
  except: readonly string[],
  judgeSecret: Judge,
): Personal {
  const standIn = typeof option === 'object' ? hasher(option.hashKey) : () => FILTERED;

  function replace(value: unknown, path: Path, holder: object | undefined): unknown {
    const isSimple = typeof value === 'string' || typeof value === 'number' || types.isDate(value);
    const kind = isSimple ? personalPlace(path, holder) : 'none';
    if (kind === 'none' || except.includes(String(path.at(-1)))) return value;
    const text = (types.isDate(value) ? String(value.toJSON()) : String(value)).slice(0, 1024);
    if (text === '' || REPLACED.test(text)) return value;
    if (kind === 'ip') return typeof value === 'string' ? shortenAddresses(text) : value;
    const isPersonal =
      (kind === 'always' && !/^[\w.-]+\/[\w.-]*[a-z][\w.-]*$/.test(text)) ||
      (kind === 'phone' && HAS_FIVE_DIGITS.test(text)) ||
      (kind === 'address' && /\S\s+\S/.test(text)) ||
      (kind === 'person' && LOOKS_LIKE_NAME.test(text));
    return isPersonal ? standIn(text) : value;
  }

  /** In text, `email:` is mostly a word of a sentence, and an address is found by its shape. */
  function judge(key: string): Secrecy {
    const secrecy = judgeSecret(key);
    const kind = secrecy === 'none' ? personalKey(key) : 'none';
    if (kind === 'none' || except.includes(key) || /mails?$/i.test(key)) return secrecy;
    return kind === 'always' ? 'secret' : kind === 'phone' ? 'number' : 'none';
  }

  function find(text: string, found: Span[]): void {
    const firstShape = found.length;
    effort.spent += text.length / 2;
    if (text.includes('@') || text.includes('40')) findEmails(text, found);
    findPhones(text, found);
    let left = MOST_HASHES;
    for (const [at, { start, end, key }] of found.entries()) {
      const byKey = key !== undefined && personalKey(key) !== 'none' && judgeSecret(key) === 'none';
      if (!byKey && at < firstShape) continue;
      if (left-- === 0) return;
      const value = text.slice(start, Math.min(end, start + 1024));
      found[at] = { start, end, text: REPLACED.test(value) ? value : standIn(value) };
    }
  }

  return { replace, judge, find };
}

/** One value has one hash, however it is spelt: in a URL, in capitals, or a number with spaces. */
function hasher(key: string): (text: string) => string {
  // An HMAC costs several times as much (bench/harm.js), and a digest cut this short cannot be extended.
  const { hash } = process.getBuiltinModule('node:crypto');
  return (text) => {
    effort.spent += HASH_EFFORT;
    const spelling = percentDecode(percentDecode(text)).trim().toLowerCase();
    const isNumber = /^[\d\s+().-]+$/.test(spelling);
    const value = isNumber ? spelling.replace(/\D/g, '') : spelling.replaceAll('+', ' ');
    return `[hash-${hash('sha256', `${key}\n${value}`).slice(0, 12)}]`;
  };
}

/** It starts at the `@` and reads the name backwards, so that text without one costs little. */
const EMAIL =
  /(?:@|%40|%2540)(?<=((?:%2B|[\w.+\xc0-\u1fff-]|\b'){1,64})(?:@|%40|%2540))(?:[a-z\d\xc0-\u1fff-]{1,63}\.){1,8}(?!(?:png|jpe?g|webp|svg|[cm]?js)\b)[a-z\xc0-\u1fff]{2,24}/gi;

function findEmails(text: string, found: Span[]): void {
  for (const { 0: rest, 1: name = '', index } of text.matchAll(EMAIL)) {
    effort.spent += 24;
    if (name === 'git') continue;
    let start = index - name.length;
    // This is a password and a host, in a URL.
    if (text[start - 1] === ':' && /\/\/[^\s/]*$/.test(text.slice(Math.max(start - 64, 0), start)))
      continue;
    // An escape before the address, as `%3D` or `\n`, is no part of it.
    if (text[start - 1] === '%') start += 2;
    else if (text[start - 1] === '\\') start += 1;
    found.push({ start: Math.min(start, index), end: index + rest.length });
  }
}

/** With a country's code, or in the groups of North America. Digits alone could be any number. */
const findPhones = matches(
  /(?<![\w+])(?:\+|%2B)[1-9](?:(?:[ ().-]{1,2}|%20)?\d){7,14}(?!\w)|(?:\(\d{3}\) ?|(?<![\w.-])\d{3}[.-])\d{3}[.-]\d{4}(?![\w-]|\.\d)/g,
  (number) => !/^\+\d+\.\d+$/.test(number),
);

/** Keeps the network of each address: three of IPv4's numbers, and three of IPv6's groups. */
function shortenAddresses(text: string): string {
  return text.replace(/[\da-f:.]{3,45}/gi, (address) => {
    if (address.includes('.'))
      return address.replace(
        /(\d\.\d{1,3}\.\d{1,3}\.)\d{1,3}/,
        (_, network: string) => `${network}0`,
      );
    const [network = '', host] = address.split('::');
    const groups = network.split(':');
    const isAddress = network !== '' && (host !== undefined || groups.length === 8);
    return isAddress ? `${groups.slice(0, 3).join(':')}::` : address;
  });
}
