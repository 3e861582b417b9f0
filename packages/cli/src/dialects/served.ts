// The shape of a request that was served: a method, a URL, a status and a duration.
import { isAmount, isObject, type Fields } from '../line/entry.js';
import { isEmpty, take } from './fields.js';
import { METHODS, requestFields } from './request.js';
import { takeFrom, type Holder, type Shape, type Spot } from './shape.js';

const METHOD = new RegExp(`^(?:${METHODS})$`, 'i');
/** The better names first: a router that is mounted cuts its part off `url`. */
const URLS = [
  /originalurl$/,
  /^(?:http|req|request|full)?ur[il]$/,
  /^(?:http|req|request|url)?(?:path|pathname|endpoint|target)$|^request$/,
  /^route$/,
];
const STATUS = /^(?:http|res|response)*(?:status|statuscode|responsecode)$/;
const DURATION =
  /^(?:http|req|request|res|response|total|processing)?(?:duration|latency|elapsed(?:time)?|took|timetaken|(?<=.)time|(?:time)?(?=ms))(?:in)?(?:ms|millis|us|ns|s|sec|seconds)?$/;
const CLIENT = /^(?:(?:remote|client)(?:ip|addr|address)|ip|ipaddress)$/;
const AMOUNT = /^(\d+(?:\.\d+)?) ?(ms|[uµ]s|ns|s)?$/;
const MS_IN: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  s: 1000,
  sec: 1000,
  seconds: 1000,
};

const isText = (value: unknown): value is string => typeof value === 'string';

export function findMethod(shape: Shape): Spot | undefined {
  return shape.find(/(?:method|verb)$/, (value) => isText(value) && METHOD.test(value));
}

/** Takes a request's fields out of the line, or leaves the line as it is if it tells of none. */
export function takeRequest(shape: Shape, method: Spot, isAborted: boolean): Fields | undefined {
  const status = shape.find(STATUS, (value) => /^[1-5]\d\d$/.test(primitive(value)));
  if (!status && !isAborted) return undefined;
  const response = status?.holder ?? shape.find(STATUS, (value) => value === null)?.holder;
  // pino-http lets the duration have any name, and always writes it after the response.
  const duration =
    shape.find(DURATION, (value) => isAmount(value) || AMOUNT.test(primitive(value))) ??
    (response?.spot && response !== method.holder ? shape.numberAfter(response) : undefined);
  const ip = shape.find(CLIENT, isText);
  const agent = shape.find(/^(?:http)?useragent$/, isText);
  // Without a client, a whole URL is that of a call to another service.
  const start = ip || agent ? /^(?:\/|https?:)/ : /^\//;
  const urls = URLS.map((name) => shape.find(name, (value) => start.test(primitive(value))));
  const url = urls.find(Boolean);
  if (!duration || !url) return undefined;

  const route = takeFrom(urls.at(-1));
  for (const spot of urls) if (spot?.value === url.value) takeFrom(spot);
  const request = method.holder.fields;
  const part = (name: string): unknown =>
    isObject(request[name]) ? take(request, name) : undefined;
  const userAgent = takeFrom(agent) ?? take(request, 'headers.user-agent');
  const fields = requestFields({
    method: String(takeFrom(method)).toUpperCase(),
    url: url.value as string,
    route: route as string | undefined,
    status: status && Number(takeFrom(status)),
    aborted: isAborted || undefined,
    duration_ms: toMs(isCaddys(shape) ? 'duration_s' : duration.key, takeFrom(duration)),
    params: part('params'),
    query: part('query'),
    ip: takeFrom(ip),
    user_agent: userAgent,
    bytes: Number(response && take(response.fields, 'headers.content-length')) || undefined,
    headers: part('headers'),
  });
  // What is left of the two gets the usual names, by which `why` knows it.
  const rest = (holder: Holder | undefined): unknown =>
    holder?.spot && holder !== duration.holder && !isEmpty(holder.fields)
      ? takeFrom(holder.spot)
      : undefined;
  return {
    ...fields,
    req: rest(method.holder),
    res: rest(response === method.holder ? undefined : response),
  };
}

/** Caddy's `duration` is in seconds, and does not say so. */
function isCaddys(shape: Shape): boolean {
  return !!shape.find(/^logger$/, (name) => primitive(name).startsWith('http.log.'));
}

/** The unit is in the value or at the end of the key. nginx's `request_time` is in seconds. */
function toMs(key: string, value: unknown): number {
  const [, amount = value, written] = AMOUNT.exec(primitive(value)) ?? [];
  const named = key === 'request_time' ? 's' : /(?:_|(?=[A-Z]))([A-Za-z][a-z]*)$/.exec(key)?.[1];
  const unit = written ?? named?.toLowerCase() ?? 'ms';
  if (!Object.hasOwn(MS_IN, unit)) return Number(amount);
  return Number((Number(amount) * MS_IN[unit]!).toPrecision(12));
}

function primitive(value: unknown): string {
  return isObject(value) ? '' : String(value);
}
