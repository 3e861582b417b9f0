// Keeps secrets out of a request's path.
import { isFields } from '../model/event.js';
import type { Input } from '../unit/input.js';
import { read } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotField } from '../values/snapshot.js';
import { FILTERED, percentDecode } from '../values/text.js';
import type { Params } from './framework.js';

/** The path without its secrets, which `input` then hides wherever else they turn up. */
export function safePath(
  path: string,
  route: string | undefined,
  params: Params,
  input: Input,
): string {
  const secrets = secretPathParams(params, input.rules);
  if (!secrets) return path;
  input.segments = [...secrets.values()].flat();
  return hidePathParams(path, route, secrets);
}

/** The values of the path params that scrubbing hides, and their names. */
function secretPathParams(
  { path, unreached }: Params,
  rules: Rules,
): Map<string, string[]> | undefined {
  let secrets: Map<string, string[]> | undefined;
  for (const params of unreached ? [path, ...unreached] : [path]) {
    if (typeof params !== 'object' || params === null) continue;
    for (const name of Object.keys(params)) {
      if (!rules.replace && !rules.keyInfo(name).secret) continue;
      const value = read(params, name);
      const copy = snapshotField('params', { [name]: value }, rules);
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
    return partial.some((piece) => text.includes(piece));
  };
  return segments.map((text, index) => (holdsSecret(text, index) ? FILTERED : text)).join('/');
}
