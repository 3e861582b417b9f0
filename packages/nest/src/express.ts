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
import { isRoute } from './internal.js';

/** Module middleware would come too late for body parsers, and for paths outside the prefix. */
export function watchExpress(
  adapter: AbstractHttpAdapter,
  options: RequestOptions<unknown>,
): boolean {
  watchFiles(adapter);
  return attach(adapter.getInstance<object>(), options, isRoute);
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
