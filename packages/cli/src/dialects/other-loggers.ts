// Reads the JSON of pino, bunyan and winston, and of the request loggers that are built on them.
import { isObject, type Entry, type Fields } from '../line/entry.js';
import { isEmpty, merged, put, take, toEntry, toLevel, toTime } from './fields.js';

const NAMES = {
  id: ['request_id', 'reqId', 'req_id', 'requestId', 'req.id'],
  method: ['req.method', 'method'],
  url: ['req.originalUrl', 'req.url', 'originalUrl', 'url', 'path'],
  status: ['res.statusCode', 'res.status', 'statusCode', 'status_code', 'status'],
  duration: ['responseTime', 'duration_ms', 'durationMs', 'response_time', 'duration', 'latency'],
};

/** These loggers write every header as it came, and a report is made to be passed on. */
const SECRET = /auth|cookie|token|secret|passw|session|signature|credential|key$/i;
const STOCK_MESSAGE = /^(?:request (?:completed|errored|aborted)$|HTTP )/;
const ID_SEGMENT = /^(?:\d+|(?=.*\d)(?:[\da-f-]{8,}|\w{16,}))$/i;
const MAX_OPEN_REQUESTS = 10_000;

export class OtherLoggers {
  /** Fastify logs the request when it comes in, any error next, and the status in a third line. */
  #open = new Map<string, Fields>();
  #older = new Map<string, Fields>();

  /** `timeOutside` stands in when the line has no time. */
  read(object: Fields, timeOutside: string | undefined): Entry | undefined {
    const level = toLevel(object.level ?? take(object, 'severity'));
    const time = toTime(object.time ?? object.timestamp);
    // winston needs no time, and always has a message.
    if (!level || (time === undefined && !('message' in object))) return undefined;

    // express-winston puts everything under `meta`.
    const line =
      isObject(object.meta) && 'req' in object.meta
        ? merged(take(object, 'meta') as Fields, object)
        : object;
    if (time !== undefined) take(line, line.time === undefined ? 'timestamp' : 'time');
    else if ('time' in line) line._time = take(line, 'time');
    if (line.v === 0 || line.v === 1) take(line, 'v');
    const msg = take(line, 'msg') ?? take(line, 'message');
    if (typeof line.reqId === 'string') this.#join(line, msg);

    const own: Fields = { time: time ?? timeOutside, level, msg };
    own.request_id = takeFirst(line, NAMES.id);
    own.user_id = takeFirst(line, ['user_id', 'userId']);
    own.trace_id = takeFirst(line, ['trace_id', 'traceId']);
    const error = errorOf(line, msg);
    if (isObject(line.req)) hideSecrets(line.req);
    if (isObject(line.res)) hideSecrets(line.res);
    return toEntry({ ...own, ...requestOf(line, msg), error }, line);
  }

  #join(line: Fields, msg: unknown): void {
    const key = JSON.stringify([line.hostname, line.pid, line.reqId]);
    const earlier = this.#open.get(key) ?? this.#older.get(key);
    if (msg === 'incoming request') {
      if (this.#open.size === MAX_OPEN_REQUESTS)
        [this.#older, this.#open] = [this.#open, new Map()];
      this.#open.set(key, { req: merged({}, line.req) });
    } else if (earlier && 'responseTime' in line) {
      line.req ??= earlier.req;
      line.err ??= earlier.err;
      this.#open.delete(key);
      this.#older.delete(key);
    } else if (earlier && 'res' in line) {
      earlier.err ??= line.err;
    }
  }
}

/** The fields of a request line, if the line has enough of them. */
function requestOf(line: Fields, msg: unknown): Fields | undefined {
  const durationKey = NAMES.duration.find((name) => line[name] !== undefined);
  if (durationKey === undefined) return undefined;
  // Until it proves to be a request line, the line has to stay as it is.
  const copy = { ...line, req: merged({}, line.req), res: merged({}, line.res) };
  const method = takeFirst(copy, NAMES.method);
  const url = takeFirst(copy, NAMES.url) ?? line.route;
  const aborted = msg === 'request aborted' || undefined;
  const status = takeFirst(copy, NAMES.status) ?? (aborted && 499);
  if (typeof method !== 'string' || typeof url !== 'string' || status == null) return undefined;

  // A whole URL is that of a call to another service.
  if (!url.startsWith('/')) return undefined;

  const [path = '', query] = url.split('?', 2);
  const route = typeof line.route === 'string' ? line.route : guessRoute(path);
  const pathParams = take(copy, 'req.params');
  const params = merged(
    isObject(pathParams) ? pathParams : {},
    take(copy, 'req.query') ?? hideSecrets(Object.fromEntries(new URLSearchParams(query))),
  );
  const request = {
    msg:
      typeof msg === 'string' && !STOCK_MESSAGE.test(msg)
        ? msg
        : `${method} ${route} ${JSON.stringify(status)}`,
    method,
    path,
    route,
    status: toAmount(status),
    aborted,
    duration_ms: toAmount(take(copy, durationKey)),
    params: isEmpty(params) ? undefined : params,
    ip: take(copy, 'req.remoteAddress'),
    user_agent: take(copy, 'req.headers.user-agent'),
    bytes: toAmount(take(copy, 'res.headers.content-length')),
    headers: take(copy, 'req.headers'),
  };
  // A response's headers only repeat its status, and the client's port is chance.
  for (const name of ['res.headers', 'res.header', 'req.remotePort', 'req.url']) take(copy, name);
  Object.assign(line, copy);
  for (const name of ['req', 'res']) if (isEmpty(merged({}, line[name]))) line[name] = undefined;
  return request;
}

/** These loggers do not know the route, so `/orders/7` is taken for `/orders/:id`. */
function guessRoute(path: string): string {
  return path
    .split('/')
    .map((segment) => (ID_SEGMENT.test(segment) ? ':id' : segment))
    .join('/');
}

function errorOf(line: Fields, msg: unknown): unknown {
  // winston spreads an error over the line.
  const spread =
    typeof line.stack === 'string' ? { message: msg, stack: take(line, 'stack') } : undefined;
  const error = takeFirst(line, ['err', 'error']) ?? spread;
  if (!isObject(error) || typeof error.message !== 'string') return error;
  const rest = { ...error };
  const fromStack = typeof rest.stack === 'string' ? /^\w+(?=:)/.exec(rest.stack)?.[0] : undefined;
  return merged({ type: takeFirst(rest, ['type', 'name']) ?? fromStack ?? 'Error' }, rest);
}

function hideSecrets(fields: Fields): Fields {
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    // bunyan's `header` is all of a response's headers as one text.
    if (SECRET.test(key) || key === 'header') put(fields, key, '[FILTERED]');
    else if (isObject(value)) hideSecrets(value);
    else if (typeof value === 'string' && value.includes('?')) put(fields, key, hideInQuery(value));
  }
  return fields;
}

function hideInQuery(url: string): string {
  return url.replace(/([?&][^?&=]*=)[^&]*/g, (pair, name: string) =>
    SECRET.test(name.slice(1, -1)) ? `${name}[FILTERED]` : pair,
  );
}

function takeFirst(line: Fields, names: string[]): unknown {
  for (const name of names) {
    const value = take(line, name);
    if (value != null) return value;
  }
  return undefined;
}

/** morgan's tokens, and durations such as `12ms`, are text. */
function toAmount(value: unknown): unknown {
  return typeof value === 'string' && /^\d+(?:\.\d+)?(?: ?ms)?$/.test(value)
    ? parseFloat(value)
    : value;
}
