// How a request ended, as a pure function of what the server saw and of its errors.
import type { OperationResult } from '../graphql/line.js';
import type { Level } from '../model/level.js';
import { threeDecimals } from '../runtime/clock.js';
import type { End, Verdict } from '../unit/work.js';
import type { Exchange } from './exchange.js';
import type { Outcome } from './options.js';

/** What was read from the request and from the response's body. */
export interface Findings {
  readonly path: string;
  readonly route: string | undefined;
  readonly operation: OperationResult | undefined;
  /** What the body of a 5xx says. */
  readonly bodyError: object | undefined;
}

export function verdictOf(
  exchange: Exchange,
  { started, duration, stopped, errors }: End,
  { path, route, operation, bodyError }: Findings,
): Verdict {
  const { method, status: sent, streamedAt } = exchange;
  const came = errors?.came;
  const complete = exchange.complete || (!came && endedByClosing(exchange));
  const broken = !complete && !!came;
  const clientLeft = !complete && exchange.clientLeft;
  const status = sent ?? (broken && !clientLeft ? 500 : 499);
  const aborted = !complete && (stopped || !broken || clientLeft);
  // Then the client misses part of the body, even if an error handler ends it in good order.
  const cutShort = came === 'midway' || (broken && sent !== undefined);
  const succeeded = complete && status < 400 && !cutShort;

  const thrown = errors?.mayBeAnswer && succeeded && !operation ? undefined : errors?.first;
  const error = thrown ?? operation?.error ?? bodyError;
  // An error that never became part of a result, such as a guard's, is left to the status.
  const serverFault =
    status < 400 && !!(operation?.error ? operation.serverFault : operation && thrown);
  // A status such as the 207 of a batch does not show that a part of it failed.
  const failedInPart = succeeded && (!!errors?.declared || serverFault || !!operation?.failed);
  const failed = status >= 500 || !complete || cutShort || failedInPart;

  let level: Level | undefined;
  if (status >= 500 || cutShort || (serverFault && !aborted)) level = 'error';
  else if (status >= 400 || failed || operation?.error) level = 'warning';

  const outcome: Outcome = { method, path, route, status, duration, aborted, error, failed };
  if (!failed && !streamedAt && !operation)
    return { outcome, level, fields: undefined, yielding: undefined };
  const fields = {
    closed_by: aborted ? (clientLeft ? 'client' : stopped ? 'exit' : 'server') : undefined,
    headers_ms: streamedAt && threeDecimals(streamedAt - started),
    graphql: operation?.graphql,
  };
  const unseen = failed && status < 500 && !aborted;
  return { outcome, level, fields, yielding: { rpc: operation?.rpc, failed: unseen || undefined } };
}

/** A client that has all of a download, or enough of an event stream, simply closes. */
function endedByClosing(exchange: Exchange): boolean {
  if (exchange.status === undefined || !exchange.clientLeft) return false;
  if (/^text\/event-stream\b/i.test(String(exchange.responseHeader('content-type')))) return true;
  const length = exchange.method === 'HEAD' ? 0 : Number(exchange.responseHeader('content-length'));
  return exchange.bytes >= length && exchange.drained;
}

export function bytesSent({ method, status, bytes }: Exchange): number {
  const bodiless = method === 'HEAD' || status === 204 || status === 304;
  return bodiless || status === undefined ? 0 : bytes;
}
