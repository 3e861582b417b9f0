// Finds secrets by their shape. Clients write much of this text, so every pattern must take time
// in proportion to its length: repeats are bounded or cannot start again inside their own match.
import { findIbans, isCardNumber } from './accounts.js';
import { isSecret } from './keys.js';
import { type Judge, findPairs, mayLabelSecret } from './pairs.js';
import { findPathTokens } from './paths.js';
import { ANNOUNCED, DIGITS, LABEL, LONG_NON_HEX, LONG_WORD, PUNCTUATION, QUOTES } from './signs.js';
import { type Span, effort, matches } from './spans.js';
import { literalsIn } from './statement.js';
import { isId, isToken, mayBeToken } from './tokens.js';
import { findHashes, findSuffixedKeys, findVendorKeys, findWebhooks } from './vendor-keys.js';

type Shape = (text: string, found: Span[], judge: Judge) => void;

/** Words that follow "Bearer" in error messages and challenges. */
const AFTER_BEARER =
  /^(?:tokens?|auth|authentication|authorization|jwt|strategy|scheme|header|credentials?|prefix|format|undefined|null|of|is|or|and|realm=.*|error=.*)[.:]?$/i;

function isCredential(token: string, scheme: string): boolean {
  const isWord = /^[A-Za-z][a-z-]{0,14}[.:]?$/.test(token);
  if (/^bearer/i.test(scheme)) return !AFTER_BEARER.test(token) && (scheme[0] === 'B' || !isWord);
  return (
    (!isWord && /^[A-Za-z\d+/]{12,}=*$/.test(token)) ||
    /^[ -9;-~]*:[^\0-\x1f]*$/.test(Buffer.from(token, 'base64').toString())
  );
}

/** Programs, and the short option by which each takes a password. */
export const PASSWORD_OPTIONS: readonly (readonly [program: RegExp, option: RegExp])[] = [
  [/\b(?:mysql|mariadb)/, /-p/],
  [/\b(?:sshpass|mongo(?:sh|dump|restore)?|login)\b/, /-p /],
  [/\b(?:redis|valkey)-cli\b/, /-a /],
  [/\b(?:sqlcmd|zip|unzip)\b/, /-P /],
  [/\bcurl\b/, /(?:-u ?|--user[ =])["']?[^\s:]{0,128}:/],
  [/\bopenssl\b/, /(?:-k |-pass(?:in|out)? pass:)/],
];

function afterOption([program, option]: readonly [RegExp, RegExp]): Shape {
  const find = matches(new RegExp(`( ${option.source})(?:"[^"]*"?|'[^']*'?|[^\\s"']+)`, 'g'));
  return (text, found) => program.test(text) && find(text, found);
}

const JOI_VALUE = /"([^"]{1,128})" with value "([^]*?)(?:" fails to match|$)/g;

/** Joi quotes a value that misses its pattern, and a weak password is the usual one. */
function findJoiValues(text: string, found: Span[], judge: Judge): void {
  for (const { 1: key = '', 2: value = '', index } of text.matchAll(JOI_VALUE)) {
    const start = index + `"${key}" with value "`.length;
    if (isSecret(judge(key))) found.push({ start, end: start + value.length });
  }
}

const LISTED_PAIR = /["']([\w-]{3,64})\\?["'],\s{0,16}\\?["'](?=([\w+/=~.%:-]{16,512})\\?["'])/g;

/** `["x-api-key", "…"]`. A list of names looks the same, so the value must look like a token. */
function findListedTokens(text: string, found: Span[], judge: Judge): void {
  for (const { 0: lead, 1: key = '', 2: value = '', index } of text.matchAll(LISTED_PAIR)) {
    const start = index + lead.length;
    if (isSecret(judge(key)) && mayBeToken(value)) found.push({ start, end: start + value.length });
  }
}

const INSERT = /\binto \S{1,128}? ?\(([^()]{1,1024})\)\s{0,8}values/gi;

/** Only its place says which value of an INSERT is the secret column's, so all of them go. */
function findInsertedSecrets(text: string, found: Span[], judge: Judge): void {
  let left = 4;
  for (const { 0: head, 1: list = '', index } of text.matchAll(INSERT)) {
    const columns = list.match(/\w+/g) ?? [];
    effort.spent += 48 * columns.length;
    if (left-- > 0 && columns.length < 64 && !columns.some((name) => isSecret(judge(name))))
      continue;
    const from = index + head.length;
    effort.spent += (text.length - from) / 2;
    for (const span of literalsIn(text.slice(from)))
      found.push({ ...span, start: from + span.start, end: from + span.end });
    return;
  }
}

/** Each row has the signs of which a text must have one, what it must hold, and then its shapes. */
const SHAPES: readonly (readonly [signs: number, holds: RegExp, ...shapes: Shape[]])[] = [
  [PUNCTUATION | LABEL, /[=:<]|[ -]-|%(?:22|(?:25)?3D)/i, findPairs],
  [LONG_NON_HEX, /./, findVendorKeys],
  [LONG_NON_HEX, /-us\d/, findSuffixedKeys],
  [LONG_WORD, /\/|%2F/i, findPathTokens],
  [
    LONG_WORD,
    / /,
    // A token after a word that announces it: `Invalid API key 4f9a…`.
    matches(
      /((?:token,?|secret|password|requirepass|\bauth|(?:api|access|private|license)[ _-]?key|(?:reset|auth\w{0,9}) code|session id)(?: is| was| provided| given| used)?:? ["'`(]?)[\w+/=~.-]{15,}[\w=]/gi,
      (token) => isToken(token) && !isId(token),
    ),
  ],
  // JWTs
  [
    LONG_NON_HEX | PUNCTUATION,
    /eyJ/,
    matches(/eyJ(?<=(?:^|[^A-Za-z\d]|%[\dA-F]{2}|\\n)eyJ)[\w-]{6,}(?:\.[\w-]*){0,4}/g, (token) =>
      token.includes('.'),
    ),
  ],
  [QUOTES, /\$|SHA/, findHashes],
  [
    DIGITS,
    /\d{4}[ -]?\d{4}|-\d\d-\d{4}/,
    matches(
      /(?<![\w+]|\d[.-])[2-6]\d{3}(?:\d{10,15}|(?:[ -]\d{4}){3}|[ -]\d{6}[ -]\d{4,5})(?!\w|[.-]\d)/g,
      (number) => isCardNumber(number, false),
    ),
    findIbans,
    // A social security number of the United States.
    matches(/(?<![\w-])(?!000|666)\d{3}-\d\d-\d{4}(?![\w-])/g),
  ],
  // Private keys: PEM, PGP and PuTTY
  [
    PUNCTUATION | ANNOUNCED | LABEL,
    /PRIVATE KEY|Private-Lines/,
    matches(
      /-----BEGIN [A-Z\d ]{0,24}PRIVATE KEY(?: BLOCK)?-----[^]*?(?:-----END [A-Z\d ]{0,42}-----|$)/g,
    ),
    matches(/(Private-Lines: )[^]*/g),
  ],
  [PUNCTUATION | LONG_WORD, /hook|ifttt/, findWebhooks],
  [
    PUNCTUATION,
    /@/,
    // A URL's password. With punctuation in it, it runs to the last `@` that a host follows.
    matches(
      /(:\/\/[^\s:/?#"]{0,256}:)(?:(?!\d{1,5}(?:[/?#,\s"]|$))(?:(?!:\/\/|\?\w{1,32}=\w{1,64}[@&])\S){1,128}(?=@[\w[])|[^\s/?#"]{1,2048}(?=@))/g,
    ),
    // Git hosts and error trackers take a token in place of the user's name.
    matches(/(https?:\/\/)[\w-]{20,256}(?=@|:[^\s/@]{0,256}@)/g),
  ],
  // The same without a scheme, as Go's MySQL driver and Oracle's have it.
  [
    PUNCTUATION,
    /@tcp\(|:thin:/,
    matches(/(\w:)[^\s:]{1,64}(?=@tcp\()/g),
    matches(/(:thin:\w{1,64}\/)[^\s@]+/g),
  ],
  [
    PUNCTUATION,
    /%40/,
    matches(/(%3A%2F%2F(?:(?!%2F|%3A)[^\s&]){0,256}%3A)(?:(?!%2F)[^\s&]){1,256}(?=%40)/gi),
  ],
  [
    ANNOUNCED | PUNCTUATION,
    /(?:bearer|basic)(?:\s|%20)/i,
    matches(/\b((?:bearer|basic)(?:\s{1,8}|%20))[\w~+/.|:%=-]+/gi, isCredential),
  ],
  [PUNCTUATION, / -[a-zP-]/, ...PASSWORD_OPTIONS.map(afterOption)],
  [
    ANNOUNCED | QUOTES,
    /password |identified /i,
    // In a sentence, a password is a word with letters and digits or signs.
    matches(
      /(password (?:is |was )?)(?=\S{0,32}[a-z])[^\s"'`=:$<([{][^\s"'`]{4,}[^\s"'`.,;:)]/gi,
      (word) => /\d|[!@#%^&*]./.test(word) && !/^\w*(?:char|binary)2?\(\d/i.test(word),
    ),
    // SQL that sets a password, and `.netrc`.
    matches(/((?:\bpassword|identified (?:with \w{1,32} )?by) ')(?:[^']|'')+/gi),
    matches(/(\blogin \S{1,64}\s{1,8}password )\S+/g, (word) => /[^a-z]/.test(word)),
  ],
  [
    PUNCTUATION | ANNOUNCED | LABEL,
    /code|otp/i,
    matches(
      /(\b(?:otp|(?:verification|security|login|reset|2fa) code)(?: (?:for|to|sent to) [^:\n]{1,64}?(?=:| is ))?(?: is)?:? )\d{4,8}\b/gi,
    ),
  ],
  // SMTP and IMAP, as mail libraries log them.
  [LONG_WORD, /AUTH/, matches(/(\bAUTH(?:ENTICATE)? (?:PLAIN|LOGIN|XOAUTH2) )[\w+/=]{12,}/g)],
  [LONG_WORD, /["'],/, findListedTokens],
  [QUOTES, /\)\s{0,8}values/i, findInsertedSecrets],
  [QUOTES, /" with value "/, findJoiValues],
  // Bun quotes the word that it could not read.
  [QUOTES, /JSON Parse error/, matches(/(JSON Parse error: Unexpected identifier ")[^"]+/g)],
  // V8 quotes the input in a JSON.parse error, and that input is often a request's body.
  [
    QUOTES,
    /is not valid JSON/,
    matches(
      /(?:Unexpected token '.{1,2}', (?:\.{3})?)?"[^]{0,48}"(?:\.{3})?(?= is not valid JSON)/g,
    ),
  ],
];

const ROWS = SHAPES.map(([signs, holds, ...shapes]) => ({ signs, holds, shapes }));

export function findSecrets(text: string, signs: number, found: Span[], judge: Judge): void {
  if (signs === LABEL && !mayLabelSecret(text, judge)) return;
  for (const row of ROWS) {
    if (!(row.signs & signs) || !row.holds.test(text)) continue;
    for (const find of row.shapes) find(text, found, judge);
  }
}
