import { isFields } from '../model/event.js';
import { hasOwnFields, read } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotField } from '../values/snapshot.js';
import { FILTERED, percentDecode } from '../values/text.js';
import type { Params } from './framework.js';

/** As many as `node:querystring` reads. */
const MOST_PAIRS = 1000;

/**
 * Reads a query as `node:querystring` does, but leaves a broken escape as it is. That module
 * makes an object without a prototype, which V8 fills several times more slowly in a busy server
 * (`npm run bench -- requests`).
 */
export function parseQuery(url: string): unknown {
  let start = url.indexOf('?') + 1;
  if (start === 0) return undefined;
  const query: Record<string, string | string[]> = {};
  for (let count = 0; start < url.length && count < MOST_PAIRS; count++) {
    const next = url.indexOf('&', start);
    const pair = url.slice(start, next < 0 ? url.length : next);
    start += pair.length + 1;
    if (pair === '') continue;
    const equals = pair.indexOf('=');
    const key = formDecode(equals < 0 ? pair : pair.slice(0, equals));
    const value = equals < 0 ? '' : formDecode(pair.slice(equals + 1));
    const name = key === '__proto__' ? '___proto__' : key;
    const earlier = Object.hasOwn(query, name) ? query[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else query[name] = earlier === undefined ? value : [earlier, value];
  }
  return query;
}

function formDecode(text: string): string {
  return percentDecode(text.includes('+') ? text.replaceAll('+', ' ') : text);
}

/**
 * For the Express and Nest plugins. Express 5 parses the query anew at each read, so for its default
 * parser this gives nothing, and the cheaper `parseQuery` takes over.
 */
export function expressQuery(request: {
  app?: { get(setting: string): unknown };
  query?: unknown;
}): unknown {
  const simple = !Object.hasOwn(request, 'query') && request.app?.get('query parser') === 'simple';
  return simple ? undefined : request.query;
}

/** Path wins over body, and body over query. Undefined if there is nothing. */
export function mergeParams(
  { path, body, query }: Params,
  allowed: readonly string[] | undefined,
  width: number,
): object | undefined {
  const merged: Record<string, unknown> = {};
  let count = 0;
  // A body that is text, a list or a buffer has no names of its own.
  const named = body === undefined || body === null || body === '' || hasOwnFields(body);
  for (const source of [path, named ? body : { body }, query]) {
    if (typeof source !== 'object' || source === null) continue;
    for (const key of allowed?.filter((name) => Object.hasOwn(source, name)) ??
      Object.keys(source)) {
      // One past the limit, so that the cut gets its mark.
      if (count > width) return merged;
      const name = key === '__proto__' ? '___proto__' : key;
      const value = read(source, key);
      if (value === undefined || Object.hasOwn(merged, name)) continue;
      merged[name] = value;
      count++;
    }
  }
  return count > 0 ? merged : undefined;
}

/** The values of the path params that scrubbing hides, and their names. */
export function secretPathParams(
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
export function hidePathParams(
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
