// Nest's Express application is followed by the Express plugin. This adds what is Nest's own.
import { errorMonitor } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { type RequestOptions, recordedRequest } from '@canonlog/core';
import { Hooks } from '@canonlog/core/internal';
import { attach } from '@canonlog/express/internal';
import { StreamableFile } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { carry } from './carried-errors.js';
import { isRoute } from './handlers.js';

/** Module middleware would come too late for body parsers, and for paths outside the prefix. */
export function watchExpress(
  adapter: AbstractHttpAdapter,
  options: RequestOptions<unknown>,
): boolean {
  new Hooks().before(adapter, 'reply', watchFile);
  return attach(adapter.getInstance<object>(), options, isRoute);
}

/** When a file's stream fails, Nest cuts the connection as a client would, and calls no filter. */
function watchFile(_adapter: unknown, args: unknown[]): void {
  const body = args[1];
  if (!(body instanceof StreamableFile)) return;
  const { req } = args[0] as ServerResponse;
  const fail = (error: unknown): void => carry(recordedRequest(req), error);
  const stream = body.getStream() as Readable | undefined;
  if (stream?.errored) fail(stream.errored);
  else stream?.once(errorMonitor, fail);
}
