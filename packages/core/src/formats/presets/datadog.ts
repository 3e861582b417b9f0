import {
  NONE,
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

const NAMES: Names = {
  // Datadog looks for the time, the severity, the message and the host under several names each.
  reserved: reserve(`
    timestamp @timestamp _timestamp Timestamp eventTime date published_date
    status severity level message msg log host hostname syslog service source ddsource ddtags
    trace_id span_id duration http network usr error logger`),
  shared: { http: NONE, network: NONE, usr: NONE, error: NONE, logger: NONE },
};

export const datadog: Preset = (event, time) => {
  const take = new Unclaimed(event);
  const path = take.request('path', asText);
  const draft = {
    timestamp: time,
    status: event.level,
    message: event.message,
    service: take.metadata('service', asText) ?? take.metadata('app', asText),
    host: take.metadata('host', asText) ?? take.metadata('hostname', asText),
    ddsource: take.metadata('ddsource', asText),
    ddtags: take.metadata('ddtags', asText),
    trace_id: take.any('trace_id', asTraceId),
    span_id: take.any('span_id', asSpanId),
    logger: {
      name: take.metadata('module', asText),
      method_name: take.metadata('caller.function', asText),
    },
    usr: { id: take.any('user_id', asId) },
    http: {
      request_id: take.any('request_id', asId),
      method: take.request('method', asText),
      url: path,
      url_details: { path: path && asPath(path) },
      route: take.request('route', asText),
      status_code: take.request('status', asInteger),
      useragent: take.request('user_agent', asText),
    },
    network: {
      client: { ip: take.request('ip', asText) },
      bytes_read: take.request('request_bytes', asInteger),
      bytes_written: take.request('bytes', asInteger),
    },
    duration: take.closing('duration_ms', asNanoseconds),
    error: {
      kind: take.any('error.type', asText),
      message: take.any('error.message', asText) ?? take.any('error', asText),
      stack: take.any('error.stack', asText),
    },
  };
  return take.after(draft, NAMES);
};
