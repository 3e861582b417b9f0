import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import { expressQuery } from '@canonlog/core/internal';
import type { Request, RequestHandler } from 'express';
import { routingOf, watchRouter } from './router.js';

export { log } from '@canonlog/core';

export type LoggerOptions = RequestOptions<Request>;

const EXPRESS: Framework<Request> = {
  url: (request) => request.originalUrl,
  ip: (request) => request.ip,
  user: (request) => (request as { user?: unknown }).user,
  route: (request) => routingOf(request).route,
  params(request) {
    const { params, unreached } = routingOf(request);
    return { path: params, unreached, query: expressQuery(request), body: request.body };
  },
};

/** Gives each request its scope and its line. Mount it first. It throws if an option is wrong. */
export function logger(options?: LoggerOptions): RequestHandler {
  const record = createRecorder(EXPRESS, options);
  return function canonlog(request, response, next) {
    const recorded = record(request, response, request);
    watchRouter(request, recorded);
    recorded.run(next);
  };
}
