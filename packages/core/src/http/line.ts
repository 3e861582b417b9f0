// The fields that a request adds to its line.
import { attempt } from '../runtime/faults.js';
import type { Input } from '../unit/input.js';
import type { ClosingLine } from '../unit/line.js';
import type { Rules } from '../secrets/rules.js';
import type { Exchange } from './exchange.js';
import type { Params } from './framework.js';
import type { CheckedOptions, Outcome } from './options.js';
import { mergeParams } from './params.js';
import { learnCredentials, safePath } from './path.js';
import { wildcardsOf } from './routes.js';

export function isSkipped({ skip }: CheckedOptions, context: unknown, outcome: Outcome): boolean {
  if (typeof skip === 'function') return !!attempt('the skip option', () => skip(context, outcome));
  const { path, route } = outcome;
  return !!skip?.some((place) => {
    if (typeof place !== 'string') return path.search(place) >= 0;
    if (place.endsWith('*')) return path.startsWith(place.slice(0, -1));
    return place === path || place === route || (path.endsWith('/') && `${place}/` === path);
  });
}

export function chooseParams(
  given: Params,
  route: string | undefined,
  { params = true }: CheckedOptions,
  context: unknown,
  rules: Rules,
): unknown {
  if (typeof params === 'function') return attempt('the params option', () => params(context));
  if (params === false) return undefined;
  const allowed = params === true ? undefined : params;
  return attempt("reading a request's params", () =>
    mergeParams(given, allowed, wildcardsOf(route), rules.limits.width),
  );
}

/** Returns the line's message. */
export function describeRequest(
  line: ClosingLine,
  { method, path, route, status, error }: Outcome,
  exchange: Exchange,
  params: Params,
  ip: string | undefined,
  options: CheckedOptions,
): string {
  const { fields, input } = line;
  const { headers } = exchange;
  fields.method = line.safe('method', method);
  learnCredentials(exchange, false, input);
  const shown = line.safe('path', safePath(path, route, params, input));
  // A token that only its place in the path gives away may be in a param or the error too.
  if (shown !== path) input.learn(path);
  fields.path = input.withoutLongRepeats(shown);
  if (route !== undefined) fields.route = line.safe('route', route);
  fields.status = status;
  line.addCommon();
  if (ip !== undefined) fields.ip = line.safe('ip', ip);
  const agent = headers['user-agent'];
  if (agent !== undefined) fields.user_agent = line.safe('user_agent', agent);
  fields.bytes = bytesSent(exchange, status);
  const listed = options.headers?.filter((name) => Object.hasOwn(headers, name));
  if (listed?.length) {
    fields.headers = line.safe(
      'headers',
      Object.fromEntries(listed.map((name) => [name, headers[name]])),
    );
  }

  if (error) learnRequest(exchange, params, input);
  const place = options.omit?.includes('path') ? fields.route : (fields.route ?? fields.path);
  return `${input.rules.text(method, 256)} ${typeof place === 'string' ? `${place} ` : ''}${status}`;
}

/** An error may quote a secret that is not on the line: a header, or a param that was left out. */
export function learnRequest(exchange: Exchange, { body, query }: Params, input: Input): void {
  input.learn(body);
  input.learn(query);
  learnCredentials(exchange, true, input);
  input.learn(exchange.headers);
}

export function bytesSent(exchange: Exchange, status: number): number {
  const bodiless = exchange.method === 'HEAD' || status === 204 || status === 304;
  return bodiless || exchange.status === undefined ? 0 : exchange.bytes;
}
