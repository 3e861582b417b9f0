import { type Format, builtInFormat } from '../model/contracts.js';
import type { Fields, Value } from '../model/event.js';
import { refuse } from '../model/options.js';
import { memoByKey } from '../secrets/memo.js';
import { encode } from './encode.js';
import { type Naming, flatten } from './flatten.js';
import { isoTime } from './time.js';

// Strict parsers refuse a bare `=` or `"`, and in a key also U+FFFD, which half a pair becomes.
const SPECIAL = /[\s\0-\x1f"=\\\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffd\p{Surrogate}]/u;
const SPECIALS = new RegExp(SPECIAL, 'gu');

/** Each value repeats the keys above it, so a long key over many values would multiply the line. */
const LONGEST_PARENT = 128;

const keyOf = memoByKey((key) => key.replace(SPECIALS, '_') || '_');

const DOTTED: Naming = {
  name: (key, parent) => (parent === undefined ? keyOf(key) : `${parent}.${keyOf(key)}`),
  opens: (name) => name.length <= LONGEST_PARENT,
  isExact: (key) => keyOf(key) === key && !key.includes('.'),
};

function valueOf(value: Value): string {
  if (typeof value !== 'string') {
    return typeof value === 'object' && value !== null ? valueOf(encode(value)) : `${value}`;
  }
  return value === '' || value === 'null' || SPECIAL.test(value) ? encode(value) : value;
}

/** `key=value` for everything in `sources`, with dotted keys for what is nested. */
export function pairs(...sources: Fields[]): string {
  let text = '';
  for (const { name, value } of flatten(sources, DOTTED)) {
    text += `${text === '' ? '' : ' '}${name}=${valueOf(value)}`;
  }
  return text;
}

/** One flat line of `key=value`: `time`, `level`, `msg`, the metadata, then the fields. */
export function logfmt(...none: []): Format {
  if (none.length > 0) refuse('logfmt()', 'called without arguments', none.at(0));

  return builtInFormat('logfmt', ({ time, level, message, metadata, fields }, context) => {
    const head = { time: isoTime(time, context?.microseconds), level };
    return pairs(message === undefined ? head : { ...head, msg: message }, metadata, fields);
  });
}
