import { isObject, type Entry, type Fields } from '../line/entry.js';
import { put, toLevel, typed } from './fields.js';

const MAX_DEPTH = 20;
/** logfmt has no types. These are text even when they spell a number. */
const TEXT = new Set(['msg', 'task', 'request_id', 'trace_id', 'span_id', 'error.message']);

/** Reads `key=value` pairs, and nests dotted keys again. */
export function fromLogfmt(text: string): Entry | undefined {
  const fields: Fields = {};
  for (let at = 0; at < text.length; at++) {
    if (text[at] === ' ') continue;
    const equals = text.indexOf('=', at);
    const key = text.slice(at, equals);
    if (equals === -1 || key.includes(' ')) return undefined;

    const isQuoted = text[equals + 1] === '"';
    at = isQuoted ? afterQuoted(text, equals + 2) : text.indexOf(' ', equals);
    if (at === -1) at = text.length;
    const raw = text.slice(equals + 1, at);
    const value = isQuoted ? unquoted(raw) : TEXT.has(key) ? raw : bare(raw);
    if (value === undefined) return undefined;
    nest(fields, key, value);
  }
  const level = toLevel(fields.level);
  return level && typeof fields.time === 'string' ? Object.assign(fields, { level }) : undefined;
}

function afterQuoted(text: string, at: number): number {
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at + 1;
}

function unquoted(raw: string): string | undefined {
  try {
    return JSON.parse(raw) as string;
  } catch {
    return undefined;
  }
}

function bare(raw: string): unknown {
  if (raw === 'null') return null;
  if (raw === '{}') return {};
  return raw === '[]' ? [] : typed(raw);
}

function nest(fields: Fields, name: string, value: unknown): void {
  const keys = name.split('.');
  if (keys.length > MAX_DEPTH) return put(fields, name, value);
  let parent = fields;
  for (const [index, key] of keys.entries()) {
    // A list takes only its own items and the next one, so that `tags.9999999999` builds nothing.
    if (Array.isArray(parent) && !(/^\d+$/.test(key) && Number(key) <= parent.length)) break;
    if (index === keys.length - 1) return put(parent, key, value);
    if (!Object.hasOwn(parent, key)) put(parent, key, keys[index + 1] === '0' ? [] : {});
    const child = parent[key];
    if (!isObject(child)) break;
    parent = child;
  }
  put(fields, name, value);
}
