import { type Value, isFields } from '../../model/event.js';
import { RANK } from '../../model/level.js';
import { encode } from '../encode.js';
import {
  type As,
  type Draft,
  type Names,
  type Preset,
  Unclaimed,
  asId,
  asInteger,
  asSpanId,
  asText,
  asTraceId,
  reserve,
} from './unclaimed.js';

const SPECIAL = 'logging.googleapis.com/';
const REPORTED_ERROR =
  'type.googleapis.com/google.devtools.clouderrorreporting.v1beta1.ReportedErrorEvent';

const NAMES: Names = {
  reserved: reserve(`
    severity message log time timestamp timestampSeconds timestampNanos httpRequest
    stack_trace exception @type serviceContext context ${SPECIAL}\\w*`),
};

/** Protocol buffers write 64-bit numbers as text. */
const asDigits: As = (value) => (Number.isSafeInteger(value) ? asId(value) : undefined);

const asSeconds: As = (milliseconds) =>
  typeof milliseconds === 'number' ? `${(milliseconds / 1000).toFixed(6)}s` : undefined;

const asLabels: As = (value) =>
  isFields(value) && Object.values(value).every((label) => typeof label === 'string')
    ? value
    : undefined;

/** An error event must have a message, which a line of fields alone lacks. */
function describe(error: Value): string {
  const text = isFields(error) ? error.message : error;
  return typeof text === 'string' && text !== '' ? text : encode(error);
}

export const gcp: Preset = (event, time) => {
  const take = new Unclaimed(event);
  const error = event.fields.error ?? event.metadata.error ?? false;
  // Error Reporting would otherwise raise an incident for every 404 that has an error.
  const reported = error !== false && RANK[event.level] >= RANK.error;
  const userId = event.fields.user_id ?? event.metadata.user_id ?? null;
  const service = take.metadata('service', asText) ?? take.metadata('app', asText);
  const draft: Draft = {
    time,
    severity: event.level.toUpperCase(),
    message: reported ? event.message || describe(error) : event.message,
    serviceContext:
      service === undefined ? service : { service, version: take.metadata('version', asId) },
    [`${SPECIAL}trace`]: take.any('trace_id', asTraceId),
    [`${SPECIAL}spanId`]: take.any('span_id', asSpanId),
    [`${SPECIAL}labels`]: take.any(`${SPECIAL}labels`, asLabels),
    [`${SPECIAL}sourceLocation`]: {
      file: take.metadata('caller.file', asText),
      line: take.metadata('caller.line', asDigits),
      function: take.metadata('caller.function', asText),
    },
    httpRequest: {
      requestMethod: take.request('method', asText),
      requestUrl: take.request('path', asText),
      status: take.request('status', asInteger),
      requestSize: take.request('request_bytes', asDigits),
      responseSize: take.request('bytes', asDigits),
      userAgent: take.request('user_agent', asText),
      remoteIp: take.request('ip', asText),
      latency: take.request('duration_ms', asSeconds),
    },
    ...(reported && {
      '@type': REPORTED_ERROR,
      stack_trace: take.any('error.stack', asText),
      context: { user: asId(userId) },
    }),
  };
  return take.after(draft, NAMES);
};
