// The JSON that Docker, the journal, Google Cloud and a search engine put around a program's lines.
import type { Stream } from '../input/lines.js';
import { isObject, type Entry, type Fields } from '../line/entry.js';
import { merged, parsed, PRIORITIES, put, take, toEntry, toTime, typed } from './fields.js';

/** Docker cuts a longer line into pieces of this size. */
const DOCKER_PIECE_BYTES = 16 * 1024;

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
  if (typeof object.textPayload === 'string' && !('httpRequest' in object))
    return { text: object.textPayload, time: toTime(object.timestamp) };
  if (message === undefined || !('__CURSOR' in object || '__REALTIME_TIMESTAMP' in object))
    return undefined;
  return { text: journalText(message), time: journalTime(object) };
}

/** The documents of a search in OpenSearch or Elasticsearch: of one hit, or of the whole reply. */
export function documentsOf(object: Fields): unknown[] | undefined {
  if (isObject(object._source)) return [object._source];
  const hits = isObject(object.hits) && object.hits.hits;
  if (!Array.isArray(hits) || hits.length === 0) return undefined;
  return hits.map((hit: unknown) => (isObject(hit) ? (hit._source ?? hit) : hit));
}

/** Google Cloud Logging takes some fields out of a line, and keeps the others as `jsonPayload`. */
export function outOfGoogle(object: Fields): Fields {
  if (!isObject(object.jsonPayload) && !('httpRequest' in object && 'timestamp' in object))
    return object;
  const payload = merged({}, take(object, 'jsonPayload'));
  const time = take(object, 'timestamp');
  const taken = {
    time,
    severity: take(object, 'severity') ?? 'DEFAULT',
    httpRequest: take(object, 'httpRequest'),
    'logging.googleapis.com/trace': take(object, 'trace'),
    'logging.googleapis.com/spanId': take(object, 'spanId'),
  };
  return merged(merged(payload, taken), object);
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
  return /^[[{]/.test(text) ? parsed(text) : typed(text);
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
