// Starts the record of each request, by the plugin that fits the application's adapter.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import { Hooks } from '@canonlog/core/internal';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { watchExpress } from './express.js';
import { watchFastify } from './fastify.js';

/** What most frameworks leave on Node's request. */
type Parsed = Partial<Record<'user' | 'params' | 'body', unknown>> & { route?: { path?: string } };

const UNKNOWN_ADAPTER: Framework<IncomingMessage & Parsed> = {
  user: (request) => request.user,
  route: (request) => request.route?.path,
  params: (request) => ({ path: request.params, body: request.body }),
};

export function watchRequests(
  adapter: AbstractHttpAdapter,
  options: RequestOptions<unknown>,
): void {
  const type = adapter.getType();
  if (type === 'fastify') return watchFastify(adapter.getInstance(), options);
  if (type === 'express' && watchExpress(adapter, options)) return;

  // Of any other adapter, only its server is known.
  const record = createRecorder(UNKNOWN_ADAPTER, options);
  new Hooks().within(adapter.getHttpServer(), 'emit', (_server, args) => {
    const [event, request, response] = args as [string, IncomingMessage, ServerResponse];
    return event === 'request' ? record(request, response, request) : undefined;
  });
}
