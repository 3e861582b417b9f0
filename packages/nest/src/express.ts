// Nest's Express application is followed by the Express plugin. This adds what is Nest's own.
import { errorMonitor } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { type RequestOptions, recordedRequest } from '@canonlog/core';
import { attempt } from '@canonlog/core/internal';
import { attach } from '@canonlog/express/internal';
import { StreamableFile } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { carry } from './carried-errors.js';

/** The route through which the request reached a controller. */
const HANDLED = Symbol.for('canonlog.nest.handled');

interface Request {
  route?: { path?: unknown };
  res?: ServerResponse;
  [HANDLED]?: unknown;
}

/** Module middleware would come too late for body parsers, and for paths outside the prefix. */
export function watchExpress(
  adapter: AbstractHttpAdapter,
  options: RequestOptions<unknown>,
): boolean {
  watchFiles(adapter);
  return attach(adapter.getInstance<object>(), options, isRoute);
}

export function noteRoute(request: object): void {
  const { route } = request as Request;
  if (route) (request as Request)[HANDLED] = route;
}

/** Nest registers middleware and its 404 handler as routes too, the general ones with a wildcard. */
function isRoute({ route, res, [HANDLED]: handled }: Request, mounted: boolean): boolean {
  if (route === handled) return true;
  if (mounted) return route?.path !== '*path';
  return !String(route?.path).includes('*') && res?.statusCode !== 404;
}

/** When a file's stream fails, Nest cuts the connection as a client would, and calls no filter. */
function watchFiles(adapter: AbstractHttpAdapter): void {
  const reply = adapter.reply.bind(adapter);
  adapter.reply = (response: ServerResponse, body: unknown, ...rest): unknown => {
    attempt('watching a file', () => {
      if (!(body instanceof StreamableFile)) return;
      const fail = (error: unknown): void => carry(recordedRequest(response.req), error);
      const stream = body.getStream() as Readable | undefined;
      if (stream?.errored) fail(stream.errored);
      else stream?.once(errorMonitor, fail);
    });
    return reply(response, body, ...rest);
  };
}
