// What @canonlog/auto needs too. It is not public API. It imports nothing from Nest or from the rest
// of this package, because canonlog/auto may be installed where the application's Nest is out of reach.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type RecordedRequest, recordedRequest } from '@canonlog/core';

/** The route through which the request reached a controller. */
const HANDLED = Symbol.for('canonlog.nest.handled');

interface Routed {
  route?: { path?: unknown };
  res?: ServerResponse;
  [HANDLED]?: unknown;
}

type Request = IncomingMessage & Routed & { raw?: IncomingMessage };

/** Fastify wraps Node's request, except for middleware. */
function recordOf(request: Request): RecordedRequest | undefined {
  return recordedRequest(request) ?? (request?.raw && recordedRequest(request.raw));
}

/** Nest has chosen the request's handler. Returns the request's record, if it has one. */
export function nameHandler(
  request: object,
  names: { controller: string; action: string },
): RecordedRequest | undefined {
  const recorded = recordOf(request as Request);
  const { route } = request as Routed;
  if (recorded && route) (request as Routed)[HANDLED] = route;
  recorded?.annotate(names);
  return recorded;
}

/** Nest registers middleware and its 404 handler as routes too, the general ones with a wildcard. */
export function isRoute(request: object, mounted: boolean): boolean {
  const { route, res, [HANDLED]: handled } = request as Routed;
  if (route === handled) return true;
  if (mounted) return route?.path !== '*path';
  return !String(route?.path).includes('*') && res?.statusCode !== 404;
}

/** The record that should have an error which is on its way to the filters, if any should. */
export function recordFor(
  error: unknown,
  host: { getArgs(): unknown[] },
): RecordedRequest | undefined {
  const [request, reply] = host.getArgs() as [Request, ServerResponse & { raw?: ServerResponse }];
  // Once the whole answer is out, the error is no part of the request's outcome.
  const answered = (reply.raw ?? reply).writableEnded;
  return answered || isNoRoute(error, request) ? undefined : recordOf(request);
}

/** Nest's own 404 says nothing new, and repeats the query, which the line may have to leave out. */
function isNoRoute(error: unknown, { method }: IncomingMessage): boolean {
  const { name, message } = (error ?? {}) as Partial<Error>;
  return name === 'NotFoundException' && String(message).startsWith(`Cannot ${method} /`);
}
