// Finds secrets by their shape. Clients write much of this text, so every pattern must take time
// in proportion to its length: repeats are bounded or cannot start again inside their own match.
import { FILTERED, percentDecode } from './text.js';

/**
 * Every shape below passes this test. Most text does not, and costs nothing more. It scans for a few
 * characters and only then looks around, which is three times as fast as a list of words: `eyJ`,
 * `valid JSON`, `--BEGIN`, `"key":`, the ends of `cookie:` and its kin, `://`, `: '`, the schemes,
 * and Joi's `value "`.
 */
const HINT =
  /[=%]|[:jb](?:(?<=eyJ|d J|--B|["']\s?:|(?:ie|on|rd|et|en|ey):)|\/\/[^/]| ?["'`]|earer\s|asic\s)|"(?<=value ")/i;

const JWT = /eyJ(?<=(?:^|[^A-Za-z\d]|%[\dA-F]{2}|\\n)eyJ)[\w-]{6,}((?:\.[\w-]*){0,4})/g;
const PRIVATE_KEY = /-----BEGIN [A-Z ]{0,24}PRIVATE KEY-----[^]*?(?:-----END [A-Z ]{0,36}-----|$)/g;
const URL_PASSWORD = /(:\/\/[^\s:/?#"]{0,256}:)(?:[^\s/?#"]{1,2048}|(?!\d+[/?#])[^\s@"]{1,128})@/g;
/** Git hosts and error trackers take a token in place of the user's name. */
const URL_TOKEN = /(https?:\/\/)[\w-]{20,256}(?=@|:\[FILTERED\]@)/g;
const ENCODED_URL_PASSWORD =
  /(%3A%2F%2F(?:(?!%2F|%3A)[^\s&]){0,256}%3A)(?:(?!%2F)[^\s&]){1,256}%40/gi;
const SCHEME = /\b(bearer|basic)(\s{1,8})([\w~+/.|:%=-]+)/gi;
const HEADER_LINE =
  /\b((?:cookie|authorization): ?)(?![ "'`]|(?:bearer|basic) \[FILTERED\])[^\r\n"']+/gi;

/** `token: 4f9a…`, but not `token: expired`: the value must have a digit, or be too long for a word. */
const LABELLED = /((?:password|secret|token|api[-_ ]?key): )(?=\S{0,19}\d|\S{20})[^\s"'`,]{6,}/gi;

/** V8 quotes the input in a JSON.parse error, and that input is often a request's body. */
const JSON_EXCERPT =
  /(?:Unexpected token '.{1,2}', (?:\.{3})?)?"[^]{0,48}"(?:\.{3})? is not valid JSON/g;

/** Joi quotes a value that misses its pattern, and a weak password is the usual one. */
const JOI_VALUE = /("([^"]{1,128})" with value ")[^]{0,1024}?(" fails to match)/g;

/** Words that follow "Bearer" in error messages and challenges. */
const AFTER_BEARER =
  /^(?:tokens?|auth|authentication|authorization|jwt|strategy|scheme|header|credentials?|prefix|format|undefined|null|of|is|or|and|realm=.*|error=.*)[.:]?$/i;

/** A key and its separator: `key=`, `"key":`, `key: '`, `key = '`, and `key%3D` in an encoded URL. */
const PAIR =
  /(?<![\w.%+[\]-])([\w.%+[\]-]+)(?:(=)|\\?["']\s?:\s{0,64}|(?:: ?|["'`]? =>? )(?=["'`]))/g;
const ENCODED_PAIR = /%(25)*(?:3F|26|23)((?:[\w.-]|%(?:25)*5[BD]){1,64})%(?:25)*3D/gi;

const QUOTED_VALUE = /\\"(?:(?!\\")[^])*|"(?:[^"\\]|\\[^])*|'(?:[^'\\]|\\[^])*|`[^`]*/y;
const QUERY_VALUE = /[^\s&"#]+/y;
const ASSIGNED_VALUE = /(?:(?:Bearer|Basic|Token) )?(?:[^\s&";]|;(?!\s|$|[\w ]{1,32}=))+/y;
const JSON_VALUE = /[^\s,}\]]+/y;
const BRACKET_OR_STRING = /[[\]{}]|\\"(?:(?!\\")[^])*(?:\\")?|"(?:[^"\\]|\\[^])*"?/g;
const ENCODED_VALUE = /(?:(?!%26)[^\s&"#])+/y;

const LONGEST_KEY = 128;

export function scrubText(text: string, isSecretKey: (key: string) => boolean): string {
  if (!HINT.test(text)) return text;
  const shaped = text
    .replace(JSON_EXCERPT, `${FILTERED} is not valid JSON`)
    .replace(JOI_VALUE, (match, before: string, key: string, after: string) =>
      isSecretKey(key) ? before + FILTERED + after : match,
    )
    .replace(PRIVATE_KEY, FILTERED)
    .replace(URL_PASSWORD, `$1${FILTERED}@`)
    .replace(URL_TOKEN, `$1${FILTERED}`)
    .replace(ENCODED_URL_PASSWORD, `$1${FILTERED}%40`)
    .replace(SCHEME, scrubCredentials)
    .replace(JWT, (header, rest) => (rest ? FILTERED : header))
    .replace(HEADER_LINE, `$1${FILTERED}`)
    .replace(LABELLED, `$1${FILTERED}`);
  return scrubValues(scrubValues(shaped, PAIR, isSecretKey), ENCODED_PAIR, isSecretKey);
}

function scrubCredentials(match: string, scheme: string, space: string, token: string): string {
  const isWord = /^[A-Za-z][a-z-]{0,14}[.:]?$/.test(token);
  const secret =
    scheme.toLowerCase() === 'basic'
      ? /^[ -~]*:[^\0-\x1f]*$/.test(Buffer.from(token, 'base64').toString()) ||
        (!isWord && /^[A-Za-z\d+/]{12,}=*$/.test(token))
      : !AFTER_BEARER.test(token) && (scheme !== 'bearer' || !isWord);
  return secret ? scheme + space + FILTERED : match;
}

/** Only a secret's value is consumed, so the pairs inside any other value are seen too. */
function scrubValues(text: string, pairs: RegExp, isSecretKey: (key: string) => boolean): string {
  let scrubbed = '';
  let done = 0;
  pairs.lastIndex = 0;
  for (let pair = pairs.exec(text); pair; pair = pairs.exec(text)) {
    const key = (pairs === PAIR ? pair[1] : pair[2]) ?? '';
    if (!isSecretKey(percentDecode(percentDecode(key.slice(-LONGEST_KEY))))) continue;

    const start = pairs.lastIndex;
    const quote = /^\\?["'`]/.exec(text.slice(start, start + 2))?.[0] ?? '';
    const values = quote ? QUOTED_VALUE : valuePattern(pair, pairs);
    const end = endOfValue(text, start, values);
    if (end === start) continue;
    scrubbed += text.slice(done, start) + quote + FILTERED;
    done = pairs.lastIndex = end;
  }
  return done === 0 ? text : scrubbed + text.slice(done);
}

function endOfValue(text: string, start: number, values: RegExp): number {
  if (values === JSON_VALUE && /[[{]/.test(text.charAt(start))) return endOfNested(text, start);
  values.lastIndex = start;
  return values.test(text) ? values.lastIndex : start;
}

/** Past the bracket that closes the one at `start`, or else the end of the text. */
function endOfNested(text: string, start: number): number {
  const tokens = BRACKET_OR_STRING;
  let depth = 0;
  tokens.lastIndex = start;
  for (let token = tokens.exec(text)?.[0]; token; token = tokens.exec(text)?.[0]) {
    if (token === '[' || token === '{') depth++;
    else if ((token === ']' || token === '}') && --depth === 0) return tokens.lastIndex;
  }
  return text.length;
}

function valuePattern(pair: RegExpExecArray, pairs: RegExp): RegExp {
  if (pairs === ENCODED_PAIR) return ENCODED_VALUE;
  if (!pair[2]) return JSON_VALUE;
  return /[?&]/.test(pair.input.charAt(pair.index - 1)) ? QUERY_VALUE : ASSIGNED_VALUE;
}
