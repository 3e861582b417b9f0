import { parse } from 'node:querystring';
import { setField } from '../model/event.js';
import { hasOwnFields, keysOf, read } from '../model/kinds.js';
import { percentDecode } from '../model/text.js';
import type { Params } from './framework.js';

/** Node's own decoder throws at each broken escape, which would let a client make it slow. */
const LENIENT = { decodeURIComponent: percentDecode };

export function parseQuery(url: string): object | undefined {
  const start = url.indexOf('?') + 1;
  return start > 0 ? parse(url.slice(start), '&', '=', LENIENT) : undefined;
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
      keysOf(source, width)) {
      // One past the limit, so that the cut gets its mark.
      if (count > width) return merged;
      // A wildcard only repeats the end of the path.
      if (source === path && !allowed && wildcards?.includes(key)) continue;
      const name = key === '__proto__' ? '___proto__' : key;
      const value = read(source, key);
      if (value === undefined || Object.hasOwn(merged, name)) continue;
      setField(merged, name, value);
      count++;
    }
  }
  return count > 0 ? merged : undefined;
}

function isEmptyBuffer(body: unknown): boolean {
  return ArrayBuffer.isView(body) && body.byteLength === 0;
}
