// JSON for scrubbed data. It is the hot path: see `npm run bench` before changing it.
import { type Fields, type Value, isList } from '../model/event.js';
import { memoByKey } from '../values/memo.js';
import { escapeControls } from '../values/text.js';

const NEEDS_ESCAPE = /[\0-\x1f"\\\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/;

/** A JSON string that is also safe on a terminal. */
export function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? escapeControls(JSON.stringify(text)) : `"${text}"`;
}

const firstKey = memoByKey((key) => `{${quote(key)}:`);
const laterKey = memoByKey((key) => `,${quote(key)}:`);

export function encode(value: Value): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value !== 'object' || value === null) return `${value}`;

  let text = '';
  if (isList(value)) {
    for (const item of value) text += (text === '' ? '[' : ',') + encode(item);
    return text === '' ? '[]' : `${text}]`;
  }
  for (const key of Object.keys(value)) {
    text += (text === '' ? firstKey(key) : laterKey(key)) + encode(value[key] as Value);
  }
  return text === '' ? '{}' : `${text}}`;
}

/** `,"key":value` for each field, to go inside an object that has begun. */
export function encodeMembers(fields: Fields): string {
  let text = '';
  for (const key of Object.keys(fields)) text += laterKey(key) + encode(fields[key] as Value);
  return text;
}
