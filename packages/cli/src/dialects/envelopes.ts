// The JSON that Docker's json-file driver and `journalctl -o json` put around a program's lines.
import type { Stream } from '../input/lines.js';
import { isObject, type Entry, type Fields } from '../line/entry.js';
import { skipValue } from '../line/json-syntax.js';
import { put, toEntry, toTime, typed } from './fields.js';

/** Docker cuts a longer line into pieces of this size. */
const DOCKER_PIECE_BYTES = 16 * 1024;
const PRIORITIES = [
  'emergency',
  'alert',
  'critical',
  'error',
  'warning',
  'notice',
  'info',
  'debug',
];

export const JOURNAL_CUT = '(a message that journalctl left out)';

export interface Content {
  text: string;
  time: string | undefined;
  /** From Docker, whose text may be only a piece of a line. */
  piece?: { stream: Stream; isLast: boolean };
}

/** Returns undefined if the object is no envelope. */
export function openEnvelope(object: Fields): Content | undefined {
  const { log, stream, MESSAGE: message } = object;
  if (typeof log === 'string' && (stream === 'stdout' || stream === 'stderr')) {
    // A short text with no line ending is the last that a program wrote.
    const isLast = log.endsWith('\n') || Buffer.byteLength(log) < DOCKER_PIECE_BYTES;
    const text = isLast ? log.trimEnd() : log;
    return { text, time: toTime(object.time), piece: { stream, isLast } };
  }
  if (message === undefined || !('__CURSOR' in object || '__REALTIME_TIMESTAMP' in object))
    return undefined;
  return { text: journalText(message), time: journalTime(object) };
}

/** An entry of canonlog's journald handler, whose fields are the journal's own, in upper case. */
export function fromJournalFields(object: Fields): Entry | undefined {
  if (object._TRANSPORT !== 'journal' || !('REQUEST_ID' in object || 'DURATION_MS' in object))
    return undefined;
  const fields: Fields = {};
  for (const [name, value] of Object.entries(object)) {
    if (/^(?:_|SYSLOG_|MESSAGE$|PRIORITY$)/.test(name)) continue;
    const [, parent, key] = /^(?:(error|graphql|headers)_)?(.*)$/s.exec(name.toLowerCase())!;
    if (parent && !isObject(fields[parent])) fields[parent] = {};
    put(parent ? (fields[parent] as Fields) : fields, key!, journalValue(journalText(value)));
  }
  const time = toTime(object.SYSLOG_TIMESTAMP) ?? journalTime(object);
  const level = PRIORITIES[Number(object.PRIORITY)];
  return toEntry({ time, level, msg: journalText(object.MESSAGE) }, fields);
}

/** The handler writes `params` and lists as JSON. */
function journalValue(text: string): unknown {
  if (!/^[[{]/.test(text)) return typed(text);
  const bytes = Buffer.from(`${text}\n`);
  return skipValue(bytes, 0, 0) === bytes.length - 1 ? JSON.parse(text) : text;
}

/** Text with a control character comes as a list of bytes, and long text as null. */
function journalText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (!Array.isArray(value)) return JOURNAL_CUT;
  return Buffer.from(value.filter((byte) => typeof byte === 'number')).toString();
}

function journalTime({ __REALTIME_TIMESTAMP: microseconds }: Fields): string | undefined {
  return typeof microseconds === 'string' ? toTime(Number(microseconds) / 1000) : undefined;
}
