// From an event to a log record with the names of the semantic conventions.
import type { Fields, Level, LogEvent, Value } from '@canonlog/core';
import { type Context, TraceFlags, context, isSpanContextValid, trace } from '@opentelemetry/api';
import type { LogAttributes, LogRecord } from '@opentelemetry/api-logs';

const SEVERITY: Readonly<Record<Level, number>> = {
  debug: 5,
  info: 9,
  notice: 10,
  warning: 13,
  error: 17,
  critical: 18,
  alert: 19,
  emergency: 21,
};

const KNOWN_METHOD = /^(?:CONNECT|DELETE|GET|HEAD|OPTIONS|PATCH|POST|PUT|QUERY|TRACE)$/;

/** A request to a proxy has a whole URL as its target. */
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/]*\/?/i;

type Attributes = Record<string, Value | undefined>;

/** Gives a field's attributes, or undefined if its value is not of the kind that they describe. */
type Convention = (value: Value) => Attributes | undefined;

const named =
  (name: string): Convention =>
  (value) => ({ [name]: value });

const ofObject =
  (convert: (fields: Fields) => Attributes | undefined): Convention =>
  (value) =>
    typeof value === 'object' && value && !Array.isArray(value)
      ? convert(value as Fields)
      : undefined;

const prefixed = (prefix: string, fields: Fields, convert = (value: Value) => value): Attributes =>
  Object.fromEntries(Object.entries(fields).map(([key, value]) => [prefix + key, convert(value)]));

const ANY_LINE = new Map<string, Convention>(
  Object.entries({
    user_id: (id: Value) => (typeof id === 'object' ? undefined : { 'user.id': String(id) }),
    error: ofObject(({ type, message, stack, ...details }) =>
      typeof type === 'string'
        ? {
            'error.type': type,
            'exception.type': type,
            'exception.message': message,
            'exception.stacktrace': stack,
            error_details: Object.keys(details).length > 0 ? details : undefined,
          }
        : undefined,
    ),
    caller: ofObject(({ file, line, function: name }) =>
      typeof file === 'string' && typeof line === 'number'
        ? { 'code.file.path': file, 'code.line.number': line, 'code.function.name': name }
        : undefined,
    ),
  }),
);

/** On any other line, `status` or `path` is the user's and may mean anything. */
const REQUEST_LINE = new Map<string, Convention>([
  ...ANY_LINE,
  ...Object.entries({
    method: (method: Value) =>
      typeof method === 'string' && KNOWN_METHOD.test(method)
        ? { 'http.request.method': method }
        : { 'http.request.method': '_OTHER', 'http.request.method_original': method },
    path: (target: Value) => ({
      'url.path': typeof target === 'string' ? target.replace(ORIGIN, '/') : target,
    }),
    route: named('http.route'),
    status: named('http.response.status_code'),
    bytes: named('http.response.body.size'),
    request_bytes: (bytes: Value) =>
      typeof bytes === 'number' ? { 'http.request.body.size': bytes } : undefined,
    ip: named('client.address'),
    user_agent: named('user_agent.original'),
    headers: ofObject((headers) =>
      prefixed('http.request.header.', headers, (text) => [text].flat()),
    ),
    graphql: ofObject(({ type, name, ...rest }) => ({
      'graphql.operation.type': type,
      'graphql.operation.name': name,
      ...prefixed('graphql.', rest),
    })),
  }),
]);

export function toRecord(event: LogEvent): LogRecord {
  const { level, time, message, kind } = event;
  const all = { ...event.metadata, ...event.fields };
  const { trace_id, span_id, trace_flags, ...others } = all;
  const traced = contextOf(trace_id, span_id, trace_flags);
  const attributes = attributesOf(
    traced ? others : all,
    kind === 'request' ? REQUEST_LINE : ANY_LINE,
  );
  if (kind === 'request') {
    const type = errorTypeOf(event.fields, attributes['exception.type']);
    if (type !== undefined) attributes['error.type'] = type;
    else if (attributes['exception.type'] !== undefined) delete attributes['error.type'];
  }
  const seconds = Math.floor(time / 1000);
  return {
    timestamp: [seconds, Math.round((time - seconds * 1000) * 1000) * 1000],
    severityNumber: SEVERITY[level],
    severityText: level,
    body: message,
    attributes: attributes as LogAttributes,
    // The span that is active now need not be the event's: held and closing lines come later.
    context: traced ?? trace.deleteSpan(context.active()),
  };
}

/** The conventional ones come first, because the SDK drops attributes past its limit. */
function attributesOf(fields: Attributes, conventions: Map<string, Convention>): Attributes {
  const attributes: Attributes = {};
  const others: [string, Value][] = [];
  for (const [key, given] of Object.entries(fields)) {
    if (given === undefined) continue;
    const value = exportable(given);
    const converted = conventions.get(key)?.(value);
    if (!converted) others.push([key, value]);
    for (const name in converted)
      if (converted[name] !== undefined) attributes[name] = converted[name];
  }
  for (let [key, value] of others) {
    while (key === '' || Object.hasOwn(attributes, key)) key = `_${key}`;
    attributes[key] = value;
  }
  return attributes;
}

/**
 * A copy that the SDK accepts. It exports every whole number as a 64-bit integer, so a larger one
 * would make a whole batch invalid. It drops a whole attribute in which an object has the key
 * `constructor`, or comes twice. Any client can put the first two in `params`.
 */
function exportable(value: Value): Value {
  if (typeof value === 'number') return Math.abs(value) >= 2 ** 63 ? String(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(exportable);
  let spare = '_constructor';
  while (Object.hasOwn(value, spare)) spare = `_${spare}`;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [
      key === 'constructor' ? spare : key,
      exportable(member),
    ]),
  );
}

/** By the HTTP conventions, a 4xx is no failure of a server, even when an error describes it. */
function errorTypeOf({ status, aborted }: Fields, thrown: Value | undefined): Value | undefined {
  if (typeof status === 'number' && status >= 500) return thrown ?? String(status);
  if (aborted === true) return thrown ?? 'aborted';
  return typeof status === 'number' ? undefined : thrown;
}

function contextOf(traceId: unknown, spanId: unknown, flags: unknown): Context | undefined {
  if (typeof traceId !== 'string' || typeof spanId !== 'string') return undefined;
  const active = context.active();
  const current = trace.getSpanContext(active);
  const sameTrace = current?.traceId === traceId;
  if (sameTrace && current.spanId === spanId) return active;
  // Sampled unless known not to be, since an SDK can be set to drop the records of other traces.
  const own = flags === '00' ? TraceFlags.NONE : TraceFlags.SAMPLED;
  const span = { traceId, spanId, traceFlags: sameTrace ? current.traceFlags : own };
  return isSpanContextValid(span) ? trace.setSpanContext(active, span) : undefined;
}
