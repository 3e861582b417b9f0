// Keeps secrets out of a request's path.
import { isFields } from '../model/event.js';
import type { Input } from '../unit/input.js';
import { read } from '../model/kinds.js';
import { snapshotField } from '../values/snapshot.js';
import { FILTERED, percentDecode } from '../model/text.js';
import { looksRandom } from '../secrets/tokens.js';
import type { Exchange } from './exchange.js';
import type { Params } from './framework.js';

/** With more secrets than this to look for inside segments, every segment that may hold one is hidden. */
const MOST_PIECES = 16;

/** Shorter cookies are settings, not credentials. */
const COOKIE = /=(?<=([\w.-]{0,64})=)"?([^;"\s]{12,})/g;

/** A time zone, a host or a path, which errors have of their own accord. */
function isSetting(name: string, value: string, { rules }: Input): boolean {
  const isWords = /^[A-Za-z/_.:-]{1,128}$/.test(value) && /[/.]/.test(value);
  return isWords && !looksRandom(value) && rules.judge(name) === 'none';
}

function credentialsOf(authorization: string): string {
  return authorization.slice(authorization.indexOf(' ') + 1);
}

/** The request's own credential, if its URL repeats it. */
export function credentialInUrl({ headers, url }: Exchange): string | undefined {
  const header = headers.authorization ?? headers['x-api-key'] ?? headers['x-auth-token'];
  const credential = typeof header === 'string' ? credentialsOf(header) : undefined;
  return credential && url.includes(credential.slice(0, 24)) ? credential : undefined;
}

/** Has `input` hide the credentials from the headers, if the URL repeats them or an error may. */
export function learnCredentials(exchange: Exchange, failed: boolean, input: Input): void {
  const { authorization, cookie } = exchange.headers;
  const repeated = credentialInUrl(exchange);
  if (repeated) input.secrets.push(repeated);
  if (!failed) return;
  if (typeof authorization === 'string') {
    const credentials = credentialsOf(authorization);
    input.secrets.push(credentials);
    if (/^basic /i.test(authorization)) {
      const pair = Buffer.from(credentials, 'base64').toString();
      input.secrets.push(pair.slice(pair.indexOf(':') + 1));
    }
  }
  if (typeof cookie !== 'string') return;
  for (const [, name = '', value = ''] of cookie.matchAll(COOKIE)) {
    const decoded = percentDecode(value);
    if (!isSetting(name, decoded, input)) input.secrets.push(value, decoded);
  }
}

/** The path without its secrets, which `input` then hides wherever else they turn up. */
export function safePath(
  path: string,
  route: string | undefined,
  params: Params,
  input: Input,
): string {
  const secrets = secretPathParams(params, input);
  if (!secrets) return path;
  input.segments = [...secrets.values()].flat();
  return hidePathParams(path, route, secrets);
}

/** The values of the path params that scrubbing hides, and their names. */
function secretPathParams(
  { path, unreached }: Params,
  input: Input,
): Map<string, string[]> | undefined {
  const { rules } = input;
  let secrets: Map<string, string[]> | undefined;
  for (const params of unreached ? [path, ...unreached] : [path]) {
    if (typeof params !== 'object' || params === null) continue;
    for (const name of Object.keys(params)) {
      if (!rules.replace && rules.keyInfo(name).secrecy === 'none') continue;
      const value = read(params, name);
      const copy = snapshotField('params', { [name]: value }, rules, undefined, input);
      if (isFields(copy) && JSON.stringify(copy[name]) === JSON.stringify(value)) continue;
      // Validation may have made it a number.
      const texts = [value]
        .flat()
        .filter((text) => typeof text === 'string' || typeof text === 'number');
      secrets ??= new Map();
      secrets.set(name, [...(secrets.get(name) ?? []), ...texts.map(String)]);
    }
  }
  return secrets;
}

/** Finds a secret by its value, and by its place, since the application may have changed the value. */
function hidePathParams(
  path: string,
  route: string | undefined,
  secrets: ReadonlyMap<string, string[]>,
): string {
  const segments = path.split('/');
  const patterns = route?.split('/') ?? [];
  const decoded = segments.map((segment) => percentDecode(segment));
  const pieces = new Set(
    [...secrets.values()].flat().flatMap((value) => [value, ...value.split('/')]),
  );
  // A secret that fills no segment shares one with other text, as in `/keys/:token.json`.
  const whole = new Set([...segments, ...decoded]);
  const partial = [...pieces].filter((piece) => piece !== '' && !whole.has(piece));

  const holdsSecret = (segment: string, index: number): boolean => {
    const pattern = patterns.length === segments.length ? (patterns[index] ?? '') : undefined;
    if (segment === '' || pattern === segment) return false;
    const names = pattern?.match(/(?<=[:*])\w+/g) ?? [];
    const text = decoded[index] ?? '';
    if (pieces.has(segment) || pieces.has(text)) return true;
    if (names.some((name) => secrets.has(name))) return true;
    return partial.length > MOST_PIECES || partial.some((piece) => text.includes(piece));
  };
  return segments.map((text, index) => (holdsSecret(text, index) ? FILTERED : text)).join('/');
}
