// Keeps secrets out of a request's path.
import { isFields } from '../model/event.js';
import { read } from '../model/kinds.js';
import { FILTERED, percentDecode } from '../model/text.js';
import { KnownSecrets } from '../secrets/known.js';
import type { Rules } from '../secrets/rules.js';
import { snapshotField } from '../values/snapshot.js';
import type { Params } from './framework.js';
import { namedRoute, paramNames } from './routes.js';

/** With more secrets than this to look for inside segments, every segment that may hold one is hidden. */
const MOST_PIECES = 16;

/** The path without its secrets, and those secrets. Without `params`, any segment may be one. */
export function safePath(
  path: string,
  route: string | undefined,
  params: Params | undefined,
  rules: Rules,
): { shown: string; secrets?: string[] } {
  const standIns = rules.replace && new Map<string, string>();
  const secrets = params
    ? secretPathParams(withDeleted(params, path, route), path, rules, standIns)
    : unspelt(path, route);
  let shown = secrets ? hidePathParams(path, route, secrets) : path;
  if (standIns?.size)
    shown = shown.replace(/[^/]+/g, (it) => standIns.get(percentDecode(it)) ?? it);
  return secrets ? { shown, secrets: [...secrets.values()].flat() } : { shown };
}

/** The application may have deleted a param. The route still says which segment it was. */
function withDeleted(params: Params, path: string, route: string | undefined): Params {
  const given = Object(params.path) as Record<string, unknown>;
  if (route === undefined || paramNames(route).every((name) => given[name] !== undefined))
    return params;
  return { ...params, unreached: [...(params.unreached ?? []), namedRoute(route, path).params] };
}

/** The segments that the route does not spell out. */
function unspelt(path: string, route: string = ''): Map<string, string[]> {
  const fixed = new Set(route.split('/'));
  return new Map([['', path.split('/').filter((segment) => segment && !fixed.has(segment))]]);
}

/**
 * The values of the path params that scrubbing hides, and their names. A whole segment that the
 * user's rules turn into other text, such as a hash, goes into `standIns` instead.
 */
function secretPathParams(
  { path, unreached }: Params,
  sent: string,
  rules: Rules,
  standIns: Map<string, string> | undefined,
): Map<string, string[]> | undefined {
  let secrets: Map<string, string[]> | undefined;
  for (const params of unreached ? [path, ...unreached] : [path]) {
    if (typeof params !== 'object' || params === null) continue;
    for (const name of Object.keys(params)) {
      if (!rules.replace && rules.keyInfo(name).secrecy === 'none') continue;
      const value = read(params, name);
      const line = { budget: rules.limits.line, known: new KnownSecrets(rules, sent) };
      const copy = snapshotField('params', { [name]: value }, rules, undefined, line);
      const shown = isFields(copy) ? copy[name] : undefined;
      if (JSON.stringify(shown) === JSON.stringify(value)) continue;
      const isStandIn = standIns && typeof shown === 'string' && !shown.includes(FILTERED);
      if (isStandIn && sent.split('/').some((segment) => percentDecode(segment) === value)) {
        standIns.set(value as string, shown);
        continue;
      }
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
