import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import { AUTOMATIC, reportFault } from '@canonlog/core/internal';
import type { Request, RequestHandler } from 'express';
import { watchRouter } from './router.js';
import { type RouteTest, routingOf } from './routing.js';
import { userOf } from './user.js';

/** Express 5 parses the query anew at each read. Core does the default parser's work for less. */
function queryOf(request: Request): unknown {
  const simple = !Object.hasOwn(request, 'query') && request.app?.get('query parser') === 'simple';
  return simple ? undefined : request.query;
}

function frameworkWith(isRoute?: RouteTest): Framework<Request> {
  return {
    url: (request) => request.originalUrl,
    ip: (request) => request.ip,
    user: userOf,
    route: (request) => routingOf(request, isRoute).route,
    params(request) {
      const { params, unreached } = routingOf(request, isRoute);
      return { path: params, unreached, query: queryOf(request), body: request.body };
    },
  };
}

const EXPRESS = frameworkWith();

export function createMiddleware(
  options: RequestOptions<Request> | undefined,
  isRoute?: RouteTest,
): RequestHandler {
  const record = createRecorder(isRoute ? frameworkWith(isRoute) : EXPRESS, options);
  // Under canonlog/auto, the configuration file may say where the user is.
  const userIsElsewhere = options === AUTOMATIC || options?.user !== undefined;
  return function canonlog(request, response, next) {
    const recorded = record(request, response, request);
    try {
      watchRouter(request, recorded, userIsElsewhere);
    } catch (error) {
      reportFault('use', error);
    }
    recorded.run(next);
  };
}
