// Finds the values of secret keys in text: queries, JSON, YAML, INI, headers, XML, command lines.
import { BESIDE_CODES, wordSet } from './key-words.js';
import { type Secrecy, isSecret } from './keys.js';
import { isOneTimePath } from './paths.js';
import { type Span, anyOf, effort, endOfMatch } from './spans.js';
import { FILTERED, percentDecode } from '../model/text.js';
import { isSecretText, isToken, mayBeToken } from './tokens.js';

export type Judge = (key: string) => Secrecy;

interface Notation {
  /** What the text must hold for the notation to be worth a search. */
  readonly sign: RegExp;
  /** A key, as the first group, and all that stands between it and its value. */
  readonly key: RegExp;
  /** The value. With none, it may be quoted or nested, or else ends as `endOfBare` says. */
  readonly value?: RegExp;
  /** Whether a match with a harmless key may hold another: `type: 'field', path: 'password', value`. */
  readonly nests?: boolean;
}

const KEY = String.raw`[\w.%+[\]\xaa-\u1fff\u3040-\ud7af-]`;
const QUOTE = String.raw`(?:\\{0,15}["'\x60]|&quot;)`;
const LABEL = String.raw`\b(?:name|(?:parameter)?key|path|field|property|param|header|label|type)`;
/** Quotes, brackets and separators, also as escapes. */
const GAP = String.raw`(?:[\s"'\x60:=,[\]]|\\[nr]?){1,48}`;

const NOTATIONS: readonly Notation[] = [
  // `key=`, `key = `, `key: `, `"key":`, `'key' => `, `key := `
  {
    sign: /[=:]/,
    key: new RegExp(
      String.raw`(?<!${KEY})(${KEY}+)(?:=(?!>)|(?:${QUOTE}\]?)?[ \t]{0,32}(?:=>|:=|[=:](?![=:]|//))(?:\s{1,64}(?=["'])|[ \t]{0,64}))`,
      'g',
    ),
  },
  // `{ name: "key", value: …`, in JSON, GraphQL, YAML and XML's attributes
  {
    sign: /value/i,
    nests: true,
    key: new RegExp(
      String.raw`${LABEL}${GAP}(?:\w{1,32}${GAP}){0,2}?([\w./-]{1,64})${GAP}(?:\w{1,16}${GAP}\w{1,16}${GAP})??(?:parameter)?value${QUOTE}?\s?[:=]\s{0,8}`,
      'gi',
    ),
  },
  // `<name>key</name><value>…`, and property lists
  {
    sign: /<\//,
    key: /<(?:name|key)>([\w.-]{1,64})<\/\w+>\s{0,64}<(?:value|string)>/gi,
    value: /[^<]*/y,
  },
  // `<key>…`, if it is closed or has no space after it, unlike a placeholder in a usage line
  {
    sign: /</,
    key: /<(?:[\w-]{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?(?<!\/)>(?=\S|\s*\n|[^<]{0,256}<\/)/g,
    value: /\s*<!\[CDATA\[[^]*?(?:\]\]>|$)|[^<]*[^<\s]/y,
  },
  // `<key><child>…`, with its children
  {
    sign: /<\//,
    key: /<(?:[\w-]{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?(?<!\/)>(?=\s{0,64}<\w)/g,
    value: /(?:\s*<\w[^<]*(?:<\/[^<>]*>)?){1,64}/y,
  },
  // `<property name="key">…` and `<Key value="…"`
  { sign: /<\//, key: / (?:name|key)="([\w.-]{1,64})">/g, value: /[^<]*[^<\s]/y },
  { sign: /value=/i, key: /<([\w.-]{1,64}) value=/gi },
  // A part of a multipart body
  {
    sign: /name=/,
    key: /; ?name=\\?"([^"\\\r\n]{1,64})\\?"(?:[^\n]{0,128}\n){1,3}?\r?\n/g,
    value: /[^]*?(?=\r?\n--|$)/y,
  },
  {
    sign: /name=\\?"/,
    key: /; ?name=\\?"([^"\\\r\n]{1,64})\\?"(?:\\r\\n){2}/g,
    value: /[^]*?(?=\\r\\n--|$)/y,
  },
  // `--key value`, also as items of a list
  { sign: /--/, key: /(?<![\w-])--(?!no-)([\w-]{1,64})(?: {1,8}|\\?["'], ?)(?!["']?-)/g },
  { sign: / -[a-z]{3}/i, key: / -([a-z][\w-]{2,63}) (?!-)/gi },
  // A query or JSON inside a URL
  {
    sign: /%(?:25)?3D/i,
    key: /(?:%(?:25){0,2}(?:3F|26|23)|^|=)((?:[\w.-]|%(?:25){0,2}5[BD]){1,64})%(?:25){0,2}3D/gi,
    value: /(?:(?!%26)[^\s&"#])+/y,
  },
  {
    sign: /%22/,
    key: /%22([\w.-]{1,64})%22(?:%3A|:)(?:%20|\+)?%22/gi,
    value: /(?:%5C%22|(?!%22)[^\s&])+/y,
  },
];

/** Most text has the sign of no notation but the first. */
const PLAIN = NOTATIONS.slice(0, 1);
const UNCOMMON = new RegExp(anyOf(NOTATIONS.slice(1).map(({ sign }) => sign)), 'i');

/** The same pair with its value first. The value is the first group, and the key the second. */
const VALUE_FIRST = new RegExp(
  String.raw`(?<=\bvalue${QUOTE}?\s?[:=]\s?${QUOTE})((?:[^"'\\]|\\[^"']){1,256})${GAP}(?:msg${GAP}[\w ]{1,64}${GAP})?${LABEL}${GAP}([\w./-]{1,64})`,
  'gi',
);

/** Members of a JSON Web Key that make it private. */
export const PRIVATE_JWK = wordSet('d p q dp dq qi k');

const CODE_IS_EXPECTED = new RegExp(`\\b(?:${BESIDE_CODES.join('|')})(?:\\\\*["']?[=:]|%3D)`);

const KEY_AND_COLON = new RegExp(`: (?<=(${KEY}{0,64}): )`, 'g');
/** The end of base64, whose last letters may spell a key: `…/Pw==`, or `…Pw=",` in JSON. */
const PADDING = /(?<==)(?:=(?![^\s"'\\,;&)<}\]])|(?<=[A-Za-z\d+/]{15}=)\\*"(?=,\s?\\*"|[}\]]))/y;
const FEW_DIGITS = /\d{4,8}\b/y;

/** The cheap test for a sentence: whether a word before one of its few colons may lead to a secret. */
export function mayLabelSecret(text: string, judge: Judge): boolean {
  KEY_AND_COLON.lastIndex = 0;
  for (let left = 4, match; (match = KEY_AND_COLON.exec(text));) {
    const key = match[1] ?? '';
    if (left-- === 0 || /^$|(?:value|code|-lines|\bis)$/i.test(key) || judge(key) !== 'none')
      return true;
    // A one-time code, whose name may stand further back.
    if (endOfMatch(FEW_DIGITS, text, KEY_AND_COLON.lastIndex) > KEY_AND_COLON.lastIndex)
      return true;
  }
  return false;
}

export function findPairs(text: string, found: Span[], judge: Judge): void {
  let expected: boolean | undefined;
  const isExpected = (): boolean =>
    (expected ??= CODE_IS_EXPECTED.test(text) || isOneTimePath(/\/[^\s?#]*/.exec(text)?.[0] ?? ''));
  const hasJwk = text.includes('kty');
  // No real text is as dense as `a=b=c=`, and each pair costs far more than its characters.
  let pairsLeft = 32 + text.length / 6;

  for (const { sign, key: keys, value, nests } of UNCOMMON.test(text) ? NOTATIONS : PLAIN) {
    if (!sign.test(text)) continue;
    keys.lastIndex = 0;
    // Where the last value that stayed ended. The pairs inside it count, but it is not read again.
    let read = 0;
    for (let pair; (pair = keys.exec(text));) {
      if (--pairsLeft < 0) return void found.push({ start: pair.index, end: text.length });
      effort.spent += 6;
      let key = pair[1] ?? '';
      if (key.length > 64) key = key.slice(-64);
      if (key.length > 3 && key.includes('%')) {
        pairsLeft -= 2;
        effort.spent += 16;
        key = percentDecode(percentDecode(key));
      }
      const secrecy = hasJwk && PRIVATE_JWK.has(key) ? 'secret' : judge(key);
      const after = keys.lastIndex;
      if (nests && secrecy === 'none') keys.lastIndex = pair.index + 1;
      if (secrecy === 'none' || (after < read && !isSecret(secrecy))) continue;
      if (isSecret(secrecy)) pairsLeft -= 2;
      effort.spent += 16;
      const span: Span = value
        ? { start: after, end: endOfMatch(value, text, after) }
        : valueAfter(pair, secrecy);
      if (span.end <= span.start || endOfMatch(PADDING, text, after) > after) continue;
      const content = text.slice(span.start, span.end);
      if (key === 'tokens' && secrecy !== 'listed' && /^\d{1,7}$/.test(content)) continue;
      if (after < read || isSecretText(secrecy, content, isExpected)) {
        span.key = key;
        found.push(span);
        keys.lastIndex = span.end;
      } else read = span.end;
    }
  }
  if (!/value/i.test(text)) return;
  for (const { 1: content = '', 2: key = '', index: start } of text.matchAll(VALUE_FIRST)) {
    if (isSecretText(judge(key), content, isExpected)) {
      found.push({ start, end: start + content.length });
    }
  }
}

const OPENING_QUOTE = new RegExp(`"""|${QUOTE}`, 'y');

function valueAfter(pair: RegExpExecArray, secrecy: Secrecy): Span {
  const text = pair.input;
  const after = pair.index + pair[0].length;
  const start = endOfMatch(OPENING_QUOTE, text, after);
  if (start > after) return { start, end: closingQuote(text, start, text.slice(after, start)) };
  return { start, end: endOfBare(pair, start, secrecy) };
}

/** In JSON inside JSON, a quote closes if it has as many backslashes as the one that opened. */
function closingQuote(text: string, from: number, quote: string): number {
  const escapes = quote.lastIndexOf('\\') + 1;
  const mark = quote.slice(escapes);
  for (let at = from; (at = text.indexOf(mark, at)) >= 0; at++) {
    let count = 0;
    while (at - count > from && text[at - count - 1] === '\\') count++;
    if (count % (2 * escapes + 2) > escapes) continue;
    // SQL and YAML double a quote to escape it.
    if (mark === "'" && text[at + 1] === mark) at++;
    else return at - Math.min(count, escapes);
  }
  return text.length;
}

const IN_QUERY = /[^\s&"#]*/y;
const ASSIGNED = /(?:(?:Bearer|Basic|Token) )?(?:[^\s&";]|;(?!\s|$|[\w ]{1,32}=))*/y;
const IN_JSON = /[^\s,}\]]*/y;
const WORD = /(?:[^\s"'`,\\]|\\(?![nr"]))*/y;
const SHORT_WORD = /[^\s"'`,\\]{0,32}/y;
const LINE = /(?:[^\r\n\\]|\\(?![nr"]))*/y;
/** Up to a quote that closes the header, not one that opens a value in it. */
const HEADER = /(?:=\\?"[^"\r\n]*"|[^\r\n"'\\]|\\(?![nr"]))*/y;
/** A scheme of any name, if what follows is no word: `SSWS 00Qc…`. */
const OTHER_SCHEME = /[\w-]{2,32} (?=\S{8})(?=\S{0,32}?(?:[\d=]|[a-z][A-Z]))/y;
const SCHEME = /(?:bearer|basic) |(?:token|digest|negotiate|ntlm|apikey|oauth|aws4\S*) /iy;

/** These stand for a value, or for its lack. */
const NO_VALUE =
  /(?:true|false|null|NULL|undefined|\$\d{1,3}|\?|\$\{\w{1,64}\}|\[Function\b.{0,64}?\])(?![^\s,;)}\]&"])/y;

/** How sentences go on after a colon: `Failed to refresh token: not found`. */
const PROSE = wordSet(`
  a an the no not none missing required invalid expired revoked malformed unknown empty unset set ok
  yes valid failed failure error denied granted rejected refused accepted timeout timed too must
  cannot can could unable is was has does did please wrong incorrect mismatch success successful
  unauthorized forbidden present absent found enabled disabled pending skipped string number`);

/** A place in a file, and a scope such as `secrets:read`. */
const NO_SECRET_AFTER_COLON = /^(?:[\d:]*\)?|read|write|create|update|delete|list|manage|\*)$/;

const PASSWORD_KEY = /(?:pass(?:word|wd|phrase)?|pwd)$/i;
/** How a sentence leads up to a secret's name: `Failed to reset password:`, `Error hashing password:`. */
const LEADS_UP = /\b(?:to|not|cannot|error|[a-z]{2,}ing)(?: [\w']+){0,3} $/i;

/** The end of a value with no quotes, or `start` if what follows the key is not a value. */
function endOfBare(pair: RegExpExecArray, start: number, secrecy: Secrecy): number {
  const { 0: lead, 1: key = '', index, input: text } = pair;
  const to = (pattern: RegExp): number => endOfMatch(pattern, text, start);
  const before = text.slice(Math.max(index - 48, 0), index);
  if (secrecy !== 'listed' && to(NO_VALUE) > start) return start;
  if (text.startsWith(FILTERED, start) && lead.endsWith(' ')) return start;
  if (lead === `${key}=`) return to(/[?&]$/.test(before) ? IN_QUERY : ASSIGNED);
  if (/^[ -]-/.test(lead) && !/[=:]/.test(lead)) return to(WORD);
  if (!isSecret(secrecy)) return to(IN_JSON);
  if (/[[{]/.test(text.charAt(start))) return endOfNested(text, start);
  if (/["']\s*:\s*$/.test(lead) || !lead.startsWith(key)) return to(IN_JSON);

  // What is left is `key: value` and `key = value`, which sentences and code have too.
  const word = text.slice(start, to(SHORT_WORD));
  if (/(?:[$:]|\S\/)$/.test(before) || /^\$[a-z_]\w*(?:[)}]|$)/i.test(word)) return start;
  const startsLine = /(?:^|\n|\\n)[ \t]*(?:[-<>] |export )?$/.test(before);
  if (startsLine && (/^[|>][+-]?$/.test(word) || /[\r\n]/.test(text.charAt(start))))
    return endOfBlock(text, start, before);
  const next = text.charAt(start + word.length);
  const goesOn = next === ' ' && /^(?:[a-z]{3,}(?:ed|ing)|user)$/.test(word);
  const isProse = goesOn || PROSE.has(word.toLowerCase().replace(/[.;:)]$/, ''));
  const isCause =
    isProse ||
    /^(?:E[A-Z]{3,}|[A-Z]+_[A-Z_]+|\w+(?:Error|Exception)|https?:\S*)[.:;)]?$/.test(word);
  const alone = !isCause && word !== '' && /^$|[\r\n]/.test(next);
  const isCredential =
    !isCause &&
    !/^(?:[A-Z_]+|\d{1,3}|[a-z_]+\.[a-z_.]+)[.:;)]?$/.test(word) &&
    ((word.length >= 4 && /[\d!@#$%^&*+=].|.[\d!@#$%^&*+=]/.test(word)) || mayBeToken(word));

  if (/(?:cookie|authorization)$/i.test(key)) {
    const scheme = to(SCHEME);
    // The credentials of these two are found by their shape, and their names stay.
    if (/^b/i.test(word) && scheme > start) return start;
    const schemed = scheme > start || (!isCause && to(OTHER_SCHEME) > start);
    return isCredential || alone || schemed || word.includes('=') ? to(HEADER) : start;
  }
  if (lead === `${key}:` && NO_SECRET_AFTER_COLON.test(word)) return start;
  if (startsLine && !isProse && word !== '') {
    // A message may start with such a word too, but then it has one line and goes on in words.
    const isSetting = lead.includes('=') || /\n$|[ \t]$/.test(before) || /^[a-z]/.test(key);
    if (isSetting || next !== ' ') return to(LINE);
  }
  const listed = !isProse && /[,{] ?$/.test(before) && lead.endsWith(' ');
  // People choose words as passwords.
  const chosen =
    lead === `${key}: ` && !isCause && PASSWORD_KEY.test(key) && (alone || !LEADS_UP.test(before));
  return isCredential || listed || chosen || before.endsWith(' /') || isToken(word)
    ? to(WORD)
    : start;
}

/** YAML's block: the lines that are indented further than its key. */
function endOfBlock(text: string, start: number, before: string): number {
  const indent = before.length - before.lastIndexOf('\n') - 1;
  const line = /\r?\n( *)[^\r\n]*/y;
  let end = (line.lastIndex = endOfMatch(LINE, text, start));
  while ((line.exec(text)?.[1]?.length ?? 0) > indent) end = line.lastIndex;
  return end;
}

const BRACKET_OR_QUOTE = /[[\]{}]|\\{0,15}"/g;

/** Past the bracket that closes the one at `start`, or else the end of the text. */
export function endOfNested(text: string, start: number): number {
  const tokens = BRACKET_OR_QUOTE;
  tokens.lastIndex = start;
  for (let depth = 0, token; (token = tokens.exec(text)?.[0]);) {
    if (token === '[' || token === '{') depth++;
    else if (token !== ']' && token !== '}') {
      tokens.lastIndex = closingQuote(text, tokens.lastIndex, token) + token.length;
    } else if (--depth === 0) return tokens.lastIndex;
  }
  return text.length;
}
