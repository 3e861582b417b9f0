// Undoes core's presets for Datadog, Google Cloud, Elastic and OpenSearch.
import { fieldAt, isObject, type Entry, type Fields } from '../line/entry.js';
import { isEmpty, merged, parsed, take, toEntry, toLevel, toTime } from './fields.js';

interface Preset {
  wrote(line: Fields): boolean;
  /** For each of canonlog's fields, where the preset puts it. */
  names: Record<string, string>;
  /** The same for the members of `error`. */
  error: Record<string, string>;
  /** What the preset writes twice, or adds for its back end. */
  extras: string[];
  toMs(duration: unknown): unknown;
}

const SPACED_DATE = /^[+-]?\d{4,10}(?:[-/]\d\d){0,2}(?:T.*| \d.*)? $/s;
const GOOGLE = 'logging.googleapis.com/';

const fromNanoseconds = (value: unknown): unknown =>
  typeof value === 'number' ? value / 1e6 : value;

const PRESETS: Preset[] = [
  {
    wrote: (line) => '@timestamp' in line && fieldAt(line, 'log.level') !== undefined,
    names: {
      time: '@timestamp',
      level: 'log.level',
      msg: 'message',
      request_id: 'http.request.id',
      user_id: 'user.id',
      trace_id: 'trace.id',
      span_id: 'span.id',
      module: 'log.logger',
      version: 'service.version',
      env: 'service.environment',
      service: 'service.name',
      host: 'host.hostname',
      pid: 'process.pid',
      method: 'http.request.method',
      path: 'url.path',
      status: 'http.response.status_code',
      duration_ms: 'event.duration',
      ip: 'client.address',
      user_agent: 'user_agent.original',
      bytes: 'http.response.body.bytes',
    },
    error: { type: 'error.type', message: 'error.message', stack: 'error.stack_trace' },
    extras: ['ecs.version', 'event.outcome', 'client.ip'],
    toMs: fromNanoseconds,
  },
  {
    // pino is often set to write `severity` too.
    wrote: (line) =>
      'time' in line &&
      typeof line.severity === 'string' &&
      ('httpRequest' in line || !['level', 'req', 'reqId'].some((name) => name in line)),
    names: {
      time: 'time',
      level: 'severity',
      msg: 'message',
      trace_id: `${GOOGLE}trace`,
      span_id: `${GOOGLE}spanId`,
      service: 'serviceContext.service',
      version: 'serviceContext.version',
      method: 'httpRequest.requestMethod',
      path: 'httpRequest.requestUrl',
      status: 'httpRequest.status',
      duration_ms: 'httpRequest.latency',
      ip: 'httpRequest.remoteIp',
      user_agent: 'httpRequest.userAgent',
      bytes: 'httpRequest.responseSize',
    },
    error: { stack: 'stack_trace' },
    extras: ['@type', 'context.user'],
    toMs: (value) =>
      typeof value === 'string' ? Math.round(parseFloat(value) * 1e6) / 1000 : value,
  },
  {
    wrote: (line) => 'timestamp' in line && typeof line.status === 'string' && !('level' in line),
    names: {
      time: 'timestamp',
      level: 'status',
      msg: 'message',
      request_id: 'http.request_id',
      user_id: 'usr.id',
      module: 'logger.name',
      method: 'http.method',
      path: 'http.url_details.path',
      route: 'http.route',
      status: 'http.status_code',
      duration_ms: 'duration',
      ip: 'network.client.ip',
      user_agent: 'http.useragent',
      bytes: 'network.bytes_written',
    },
    error: { type: 'error.kind', message: 'error.message', stack: 'error.stack' },
    extras: ['http.url'],
    toMs: fromNanoseconds,
  },
];

export function fromPreset(line: Fields): Entry | undefined {
  if (line.canonlog === 1 && '@timestamp' in line) return fromOpenSearch(line);
  const preset = PRESETS.find((one) => one.wrote(line));
  if (!preset) return undefined;
  const own = takeAll(line, preset.names);
  const error = takeAll(line, preset.error);
  for (const name of preset.extras) take(line, name);

  own.time = toTime(own.time);
  own.level = toLevel(own.level) ?? 'info';
  own.duration_ms = preset.toMs(own.duration_ms);
  if (typeof own.bytes === 'string') own.bytes = Number(own.bytes);
  // Google's form is projects/NAME/traces/ID.
  if (typeof own.trace_id === 'string') own.trace_id = own.trace_id.split('/').at(-1);
  const entry = toEntry(own, line);
  if (entry && !isEmpty(error)) {
    entry.error = merged(error, isObject(line.error) ? line.error : { message: line.error });
  }
  return entry;
}

/** That preset keeps canonlog's names, and sets aside what an index could refuse. */
function fromOpenSearch(line: Fields): Entry | undefined {
  const own = { time: toTime(take(line, '@timestamp')), level: toLevel(take(line, 'level')) };
  const { canonlog: _, text, num, bool, ...rest } = line;
  const fields = [text, num, bool].reduce<Fields>(
    (all, group) => merged(all, restoredMembers(group)),
    restored(rest) as Fields,
  );
  for (const name of ['params', 'headers', 'later_errors']) fields[name] = parsed(fields[name]);
  return toEntry(own, fields);
}

/** Puts back the members that are in `other` as JSON, and takes off the space that keeps text from being a date. */
function restored(value: unknown): unknown {
  if (typeof value === 'string') return SPACED_DATE.test(value) ? value.slice(0, -1) : value;
  if (Array.isArray(value)) return value.map(restored);
  if (!isObject(value)) return value;
  const { other, ...members } = value;
  return merged(restoredMembers(members), parsed(other));
}

function restoredMembers(fields: unknown): Fields {
  const entries = isObject(fields) ? Object.entries(fields) : [];
  return Object.fromEntries(entries.map(([key, value]) => [key, restored(value)]));
}

function takeAll(line: Fields, names: Record<string, string>): Fields {
  const taken: Fields = {};
  for (const name in names) taken[name] = take(line, names[name]!);
  return taken;
}
