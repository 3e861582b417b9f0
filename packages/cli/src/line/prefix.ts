// One rule for what runners and log services put before a line: the line is the JSON object that
// ends it, or starts at `time=` for logfmt. Whatever stands before that is a prefix, unless it is a sentence.
import { stripVTControlCharacters } from 'node:util';
import { CLOSE_BRACE, OPEN_BRACE, QUOTE, skipSpace } from './json-syntax.js';

const MAX_PREFIX_BYTES = 1024;

/** As in `could not forward {"time":…}`, where a program quotes a line that was logged elsewhere. */
const SENTENCE = /^[a-z]+(?: [a-z]+){2,}:? $/i;

/** An object with one of these is a line in its own right, and is not to vanish as a prefix. */
const LOG_KEY = /"(?:msg|message|MESSAGE|log|duration_ms)"\s*:/;

const ISO_TIME = /\d{4}-\d\d-\d\d[T ][\d:.]+\d(?:Z| ?[+-]\d\d:?\d\d)?/;

/** What the line itself says too, or what only the service needs. */
const REDUNDANT = new RegExp(
  [
    String.raw`${ISO_TIME.source}:? *(?:std(?:out|err) F )?`,
    String.raw`^\w{3} [ \d]\d [\d:.]+ `,
    String.raw`<[0-7]>$`,
  ].join('|'),
  'g',
);

/** Where a line's JSON object starts; -1 when there is none. */
export function jsonStart(bytes: Buffer, start: number, end: number): number {
  const limit = Math.min(end, start + MAX_PREFIX_BYTES);
  for (let at = start; at < limit; at++) {
    if (bytes[at] === OPEN_BRACE && bytes[skipSpace(bytes, at + 1)] === QUOTE) return at;
  }
  return -1;
}

/** Where the next object starts, if the braces at `json` hold only labels, as in `{"pod":"web"} {"time":…}`. */
export function afterLabels(bytes: Buffer, start: number, json: number, end: number): number {
  const limit = Math.min(end, start + MAX_PREFIX_BYTES);
  for (let at = json, depth = 0; at < limit; at++) {
    if (bytes[at] === OPEN_BRACE) depth++;
    if (bytes[at] !== CLOSE_BRACE || --depth > 0) continue;
    return LOG_KEY.test(bytes.toString('latin1', json, at)) ? -1 : jsonStart(bytes, at, end);
  }
  return -1;
}

export function logfmtStart(text: string): number {
  return text.slice(0, MAX_PREFIX_BYTES).search(/time="?\d{4}-\S+ level=/);
}

export function isSentence(prefix: string): boolean {
  return SENTENCE.test(prefix);
}

export function timeIn(prefix: string): string | undefined {
  return ISO_TIME.exec(prefix.slice(0, MAX_PREFIX_BYTES))?.[0];
}

/** The part of a prefix that names the container or process, ready to print before a line. */
export function sourceLabel(prefix: string): string {
  const name = stripVTControlCharacters(prefix).replace(REDUNDANT, '').replace(/\s/g, ' ').trim();
  return name ? `${name} ` : '';
}
