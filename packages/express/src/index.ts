import type { RequestOptions } from '@canonlog/core';
import type { Request, RequestHandler } from 'express';
import { createMiddleware } from './middleware.js';

export { log } from '@canonlog/core';

export type LoggerOptions = RequestOptions<Request>;

/** Gives each request its scope and its line. Mount it first. It throws if an option is wrong. */
export function logger(options?: LoggerOptions): RequestHandler {
  return createMiddleware(options);
}
