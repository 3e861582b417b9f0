import { type LogEvent, type Value, isFields, isList } from '../../model/event.js';
import {
  type As,
  type Names,
  type Preset,
  Unclaimed,
  asId,
  asInteger,
  asNanoseconds,
  asPath,
  asSpanId,
  asText,
  asTraceId,
  reserve,
} from './unclaimed.js';

/** The names outside the schema that the index templates give a simple type. */
const SIMPLE = reserve(`
  route task task_id closed_by aborted slow failed sample_rate db_ms db_count db_wait_ms cache_ms
  http_ms queue_ms blocked_ms blocked_by blocking_ms`);

/** An index reads dots as nesting, and refuses a name with a blank part even if it maps none of it. */
function withoutBlankParts(key: string): string {
  return /(?:^|\.)[\s\0- ]*(?:\.|$)/.test(key) ? `_${key.replaceAll('.', '_')}` : key;
}

/** Elasticsearch refuses this character in the keys of a `flattened` field. */
function hasNulInKey(value: Value): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(value).some(([key, inner]) => key.includes('\0') || hasNulInKey(inner));
}

function hasObject(value: Value): boolean {
  return isList(value) ? value.some(hasObject) : isFields(value);
}

function nameInIndex(key: string, value: Value): string {
  const misfits =
    key === 'params'
      ? !isFields(value) || hasNulInKey(value)
      : key.startsWith('params.') || (SIMPLE.test(key) && (key.includes('.') || hasObject(value)));
  return withoutBlankParts(misfits ? `_${key}` : key);
}

const NAMES: Names = {
  // Elasticsearch rejects a whole line for one value of the wrong type under a name from the
  // schema, and for any of its own names, which begin with an underscore.
  reserved: reserve(`
    @timestamp agent client cloud container data_stream destination device dll dns ecs email entity
    error event faas file gen_ai group host http labels log message network observer orchestrator
    organization package process registry related rule server service source span tags threat tls
    trace transaction url user user_agent volume vulnerability
    _id _index _source _type _routing _version _seq_no _primary_term _field_names _ignored _size
    _tier _doc_count _nested_path _feature _tsid _data_stream_timestamp`),
  shared: {
    error: { reserved: reserve('type message stack_trace code id'), rename: withoutBlankParts },
  },
  rename: nameInIndex,
};

const asTags: As = (value) =>
  isList(value) && value.every((tag) => typeof tag === 'string') ? value : undefined;

const asLabels: As = (value) => {
  const isLabel = ([key, label]: [string, Value]): boolean =>
    /^[^.*\\]+$/.test(key) && typeof label !== 'object';
  return isFields(value) && Object.entries(value).every(isLabel) ? value : undefined;
};

/** A proxy header can hold any text, and Elasticsearch takes no zone such as `%eth0`. */
function isAddress(value: Value | undefined): boolean {
  const { isIP } = process.getBuiltinModule('node:net');
  return typeof value === 'string' && isIP(value) !== 0 && !value.includes('%');
}

function outcomeOf({ kind, fields }: LogEvent): string | undefined {
  if (!kind) return undefined;
  const { status, error, aborted } = fields;
  // A client's mistake is no failure of the service, even when an error describes it.
  const isHttp = kind === 'request' && typeof status === 'number';
  const refused = isHttp && status >= 400 && status < 500;
  if ((isHttp && status >= 500) || (error !== undefined && !refused)) return 'failure';
  return aborted ? 'unknown' : 'success';
}

export const ecs: Preset = (event, time) => {
  const take = new Unclaimed(event);
  const address = take.request('ip', asText);
  const draft = {
    '@timestamp': time,
    'log.level': event.level,
    message: event.message,
    'ecs.version': '8.10.0',
    log: {
      logger: take.metadata('module', asText),
      origin: {
        file: {
          name: take.metadata('caller.file', asText),
          line: take.metadata('caller.line', asInteger),
        },
        function: take.metadata('caller.function', asText),
      },
    },
    service: {
      name:
        take.metadata('service', asText) ??
        take.metadata('service.name', asText) ??
        take.metadata('app', asText),
      version: take.metadata('service.version', asId) ?? take.metadata('version', asId),
      environment: take.metadata('service.environment', asText) ?? take.metadata('env', asText),
    },
    host: { hostname: take.metadata('host', asText) },
    process: {
      pid: take.metadata('pid', asInteger),
      thread: { id: take.metadata('thread', asInteger) },
    },
    trace: { id: take.any('trace_id', asTraceId) },
    span: { id: take.any('span_id', asSpanId) },
    user: {
      id: take.any('user_id', asId) ?? take.any('user.id', asId),
      name: take.any('user.name', asText),
      email: take.any('user.email', asText),
    },
    event: {
      action: take.any('event.action', asText),
      dataset: take.any('event.dataset', asText),
      duration: take.closing('duration_ms', asNanoseconds),
      outcome: outcomeOf(event),
    },
    http: {
      request: {
        id: take.any('request_id', asId),
        method: take.request('method', asText),
        body: { bytes: take.request('request_bytes', asInteger) },
      },
      response: {
        status_code: take.request('status', asInteger),
        body: { bytes: take.request('bytes', asInteger) },
      },
    },
    url: { path: take.request('path', asPath) },
    client: { address, ip: isAddress(address) ? address : undefined },
    user_agent: { original: take.request('user_agent', asText) },
    error: {
      type: take.any('error.type', asText),
      message: take.any('error.message', asText) ?? take.any('error', asText),
      code: take.any('error.code', asId),
      stack_trace: take.any('error.stack', asText),
    },
    tags: take.any('tags', asTags),
    labels: take.any('labels', asLabels),
  };
  return take.after(draft, NAMES);
};
