// Finds a unit's secrets where they turn up again: in an error's message, or in a Referer.
import { type Finder, type Span, endOfMatch, matches, replaceSpans } from './spans.js';
import { FILTERED } from '../model/text.js';

/** Shorter text is hidden only as a whole word, or it would match all over a message. */
const SHORTEST_IN_A_WORD = 6;
/** Shorter text may be part of an ordinary word, which would give it away if half were hidden. */
const SHORTEST_AMONG_LETTERS = 12;
/** So much of a secret's start is enough, since errors and limits cut what they quote. */
const START = 24;

/** Longer secrets are documents or keys, which no URL or page quotes. */
const LONGEST_SPELT = 512;
const LONGEST = 16_384;

/** Characters that one finder may compare. The client chooses the secrets and much of the text. */
const MOST_COMPARED = 500_000;
/** What a search or a match costs besides, in characters. */
const STEP = 64;

/** What a client sends for a token that it lacks, as in `Bearer undefined`. Errors need these words. */
const NO_VALUE = new Set(['undefined', 'null', '[object Object]']);

const HTML: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** How an error may spell a secret: as it is, and escaped for JSON, `inspect`, URLs, SQL and HTML. */
function spellings(secret: string): string[] {
  if (/^[\w.-]*$/.test(secret)) return [secret];
  const json = JSON.stringify(secret).slice(1, -1);
  if (secret.length > LONGEST_SPELT) return [secret, json];
  const url = encodeURIComponent(secret.replace(/\p{Surrogate}/gu, '\ufffd'));
  const all = [secret, json, url, url.replaceAll('%20', '+')];
  if (!/["'\\&<>]/.test(secret)) return all;
  const inspected = json.replaceAll('\\"', '"');
  return all.concat(
    JSON.stringify(json).slice(1, -1),
    inspected,
    inspected.replaceAll("'", "\\'"),
    secret.replaceAll("'", "''"),
    secret.replace(/["'&<>]/g, (sign) => HTML[sign] ?? sign),
  );
}

/**
 * Finds the secrets that have at least `shortest` characters. Text past its budget goes to
 * `unsearched`. Finders of the same secrets share their spellings through `spelt`. A secret in
 * `standIns` becomes the text that it has there, and not the usual marker.
 */
export function repeatFinder(
  secrets: Iterable<string>,
  shortest: number,
  spelt: Map<string, string[]> = new Map(),
  unsearched: Finder = findAllButLabels,
  standIns?: ReadonlyMap<string, string>,
): Finder {
  let left = MOST_COMPARED;
  const wanted = new Map<string, string>();
  for (const secret of secrets) {
    if (secret.length < shortest || wanted.has(secret) || NO_VALUE.has(secret) || left < 0)
      continue;
    const all = spelt.get(secret) ?? spellings(secret.slice(0, LONGEST));
    spelt.set(secret, all);
    for (const spelling of all) {
      wanted.set(spelling, standIns?.get(secret) ?? FILTERED);
      left -= STEP + 4 * spelling.length;
    }
  }

  return (text, found) => {
    const before = found.length;
    for (const [secret, standIn] of wanted) {
      const start = secret.slice(0, START);
      if ((left -= start.length > text.length ? 8 : STEP / 4 + text.length) < 0) break;
      for (let at = text.indexOf(start); at >= 0 && left >= 0;) {
        let end = at + start.length;
        while (end < text.length && text[end] === secret[end - at]) end++;
        left -= STEP * 4 + (end - at) * 4;
        if (standsApart(text, at, end)) found.push({ start: at, end, text: standIn });
        at = text.indexOf(start, end);
      }
    }
    if (left < 0) unsearched(text, found);
    // A match inside a marker, or across one, takes all of it.
    if (found.length > before) findMarkers(text, found);
  };
}

const findMarkers = matches(/\[FILTERED\]/g);

function standsApart(text: string, start: number, end: number): boolean {
  if (end - start >= SHORTEST_AMONG_LETTERS) return true;
  const escaped = /\\[nrt]$|%[\dA-F]{2}$/.test(text.slice(Math.max(start - 3, 0), start));
  const neighbours = (escaped ? '' : text.charAt(start - 1)) + text.charAt(end);
  return !(end - start < SHORTEST_IN_A_WORD ? /\w/ : /[a-z]/).test(neighbours);
}

/** An error's type or code, which is safe to show whatever the secrets are. */
function isLabel(text: string): boolean {
  return /^(?:[A-Z_]{1,64}|[\dP]\d[\dA-Z]\d\d|[A-Za-z]{0,64}(?:Error|Exception))$/.test(text);
}

const findAllButLabels: Finder = (text, found) => {
  if (!isLabel(text)) found.push({ start: 0, end: text.length });
};

/** What Node's commonest errors add to their words: a property's name, and a server's address. */
const FROM_NODE = /(?<=\((?:reading|setting) )'[A-Za-z_]{1,24}'\)[.,]?|[\d.]{7,15}:\d{1,5}[.,]?/y;

const WORD = /[A-Za-z]+/g;

/** For an error that cannot be searched: all but its plain, unquoted words, and the words of `secrets`. */
export function unsearchedFinder(secrets: readonly string[]): Finder {
  let words: Set<string> | undefined;
  const findWords = matches(WORD, (word) => !!words?.has(word));
  return (text, found) => {
    if (isLabel(text)) return;
    words ??= new Set(
      secrets.flatMap(
        (secret) => (!NO_VALUE.has(secret) && secret.slice(0, 128).match(WORD)) || [],
      ),
    );
    findWords(text, found);
    const others: Span[] = [];
    findNonWords(text, others);
    found.push(...others.filter(({ start, end }) => endOfMatch(FROM_NODE, text, start) < end));
  };
}

const findNonWords = matches(
  /(?<!\S)(?!\(?(?:[A-Za-z][a-z']{0,15}|[A-Z_]{1,64}|\w{1,64}Error)[.,:;)]?(?!\S))(?:"[^"]*"?|`[^`]*`?|\B'[^']*'?|[^\s"`])+/g,
  (word) => word.length !== 5 || !isLabel(word),
);

/** Finds what is a segment of a path, or stands alone, however short. */
export function segmentFinder(segments: readonly string[]): Finder {
  const secret = new Set(segments);
  return matches(/^[^/]+$|(?<=\/)[^\s/?#"']+/g, (segment) => secret.has(segment));
}

export function bothFinders(first: Finder, second: Finder | undefined): Finder {
  if (!second) return first;
  return (text, found) => {
    first(text, found);
    second(text, found);
  };
}

export function hideFound(text: string, find: Finder): string {
  const found: Span[] = [];
  if (text !== FILTERED) find(text, found);
  return found.length > 0 ? replaceSpans(text, found) : text;
}
