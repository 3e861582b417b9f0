import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import { reportFault } from '@canonlog/core/internal';
import type { Request, RequestHandler } from 'express';
import { watchRouter } from './router.js';
import { type RouteTest, routingOf } from './routing.js';

/** Where authentication middleware leaves its result. */
interface SignedIn {
  user?: unknown;
  /** express-jwt, express-oauth2-jwt-bearer and others. Text here would be the token itself. */
  auth?: string | { userId?: unknown } | null;
  /** express-openid-connect. */
  oidc?: { user?: unknown };
  /** keycloak-connect. */
  kauth?: { grant?: { access_token?: { content?: unknown } } };
  /** Verdaccio. */
  remote_user?: { name?: unknown };
}

function userOf(request: SignedIn): unknown {
  return (
    request.user ??
    // It may be a session, whose own id is a secret.
    (typeof request.auth === 'object' ? (request.auth?.userId ?? request.auth) : undefined) ??
    request.oidc?.user ??
    request.kauth?.grant?.access_token?.content ??
    request.remote_user?.name
  );
}

/** Express 5 parses the query anew at each read. Core does the default parser's work for less. */
function queryOf(request: Request): unknown {
  const simple = !Object.hasOwn(request, 'query') && request.app?.get('query parser') === 'simple';
  return simple ? undefined : request.query;
}

function frameworkWith(isRoute?: RouteTest): Framework<Request> {
  return {
    url: (request) => request.originalUrl,
    ip: (request) => request.ip,
    user: userOf as (request: object) => unknown,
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
  return function canonlog(request, response, next) {
    const recorded = record(request, response, request);
    try {
      watchRouter(request, recorded);
    } catch (error) {
      reportFault('use', error);
    }
    recorded.run(next);
  };
}
