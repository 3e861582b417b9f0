import { hasOwnFields, read } from '../model/kinds.js';
import { percentDecode } from '../model/text.js';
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

/** Path wins over body, and body over query. Undefined if there is nothing. */
export function mergeParams(
  { path, body, query }: Params,
  allowed: readonly string[] | undefined,
  wildcards: readonly string[] | undefined,
  width: number,
): object | undefined {
  const merged: Record<string, unknown> = {};
  let count = 0;
  // A body that is text, a list or a buffer has no names of its own.
  const named =
    body === undefined || body === null || body === '' || hasOwnFields(body) || isEmptyBuffer(body);
  for (const source of [path, named ? body : { body }, query]) {
    if (typeof source !== 'object' || source === null) continue;
    for (const key of allowed?.filter((name) => Object.hasOwn(source, name)) ??
      Object.keys(source)) {
      // One past the limit, so that the cut gets its mark.
      if (count > width) return merged;
      // A wildcard only repeats the end of the path.
      if (source === path && !allowed && wildcards?.includes(key)) continue;
      const name = key === '__proto__' ? '___proto__' : key;
      const value = read(source, key);
      if (value === undefined || Object.hasOwn(merged, name)) continue;
      merged[name] = value;
      count++;
    }
  }
  return count > 0 ? merged : undefined;
}

function isEmptyBuffer(body: unknown): boolean {
  return ArrayBuffer.isView(body) && body.byteLength === 0;
}
