// The secrets in a request's headers that no key marks.
import type { Traffic } from '../context/unit.js';
import { percentDecode } from '../model/text.js';
import type { Rules } from '../secrets/rules.js';
import { looksRandom } from '../secrets/tokens.js';

type Headers = Traffic['headers'];

/** Shorter cookies are settings, not credentials. */
const COOKIE = /=(?<=([\w.-]{0,64})=)"?([^;"\s]{12,})/g;

/** The request's own credential, if its URL repeats it. */
export function credentialInUrl(headers: Headers, url: string): string[] | undefined {
  const header = headers.authorization ?? headers['x-api-key'] ?? headers['x-auth-token'];
  const credential = typeof header === 'string' ? withoutScheme(header) : undefined;
  return credential && url.includes(credential.slice(0, 24)) ? [credential] : undefined;
}

export function credentialsIn({ authorization, cookie }: Headers, rules: Rules): string[] {
  const found: string[] = [];
  if (typeof authorization === 'string') {
    const credentials = withoutScheme(authorization);
    const pair = /^basic /i.test(authorization) && Buffer.from(credentials, 'base64').toString();
    found.push(credentials, pair ? pair.slice(pair.indexOf(':') + 1) : credentials);
  }
  for (const [, name = '', value = ''] of String(cookie ?? '').matchAll(COOKIE)) {
    const decoded = percentDecode(value);
    if (!isSetting(name, decoded, rules)) found.push(value, decoded);
  }
  return found;
}

function withoutScheme(authorization: string): string {
  return authorization.slice(authorization.indexOf(' ') + 1);
}

/** A time zone, a host or a path, which errors have of their own accord. */
function isSetting(name: string, value: string, rules: Rules): boolean {
  const isWords = /^[A-Za-z/_.:-]{1,128}$/.test(value) && /[/.]/.test(value);
  return isWords && !looksRandom(value) && rules.judge(name) === 'none';
}
