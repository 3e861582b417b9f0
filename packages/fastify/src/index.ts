import { errorMonitor } from 'node:events';
import { Stream, finished } from 'node:stream';
import {
  type Framework,
  type RecordedRequest,
  type RequestOptions,
  createRecorder,
} from '@canonlog/core';
import { REQUEST_OPTIONS, attempt, claimedRequest } from '@canonlog/core/internal';
import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify';
import { runsLast } from './internals.js';
import { quietOwnLines } from './own-lines.js';
import { bodyOf } from './multipart.js';
import { routeOf, unreachedParams } from './routes.js';
import { watchServers } from './servers.js';

export { log } from '@canonlog/core';

export type LoggerOptions = RequestOptions<FastifyRequest>;

interface SignedIn {
  user?: unknown;
  auth?: unknown;
}

/**
 * Where @fastify/jwt, Passport and their kin leave the user; Express-style middleware has only Node's
 * request to leave it on. Text in `auth` would be the token.
 */
function userOn(request: object): unknown {
  const { user, auth } = request as SignedIn;
  return user ?? (typeof auth === 'object' ? auth : undefined);
}

const FASTIFY: Framework<FastifyRequest> = {
  url: (request) => request.originalUrl,
  ip: (request) => request.ip,
  user: (request) => userOn(request) ?? userOn(request.raw),
  route: routeOf,
  params(request) {
    const route = routeOf(request);
    // A catch-all route, such as that for CORS, may stand in for the one that the path is meant for.
    const exact = route?.includes('*') === false;
    return {
      path: route === undefined ? undefined : request.params,
      unreached: exact ? undefined : unreachedParams(request),
      query: request.query,
      body: bodyOf(request),
    };
  },
};

/** Gives each request its scope and its line. Register it first. It throws if an option is wrong. */
export function logger(options?: LoggerOptions): FastifyPluginCallback {
  const record = createRecorder(FASTIFY, options);
  /** A hook that was added earlier can end a request before it reaches our first. */
  const recordOf = (request: FastifyRequest, reply: FastifyReply): RecordedRequest =>
    attempt(undefined, () => claimedRequest(request.raw)) ??
    record(request.raw, reply.raw, request);

  /** A hook that calls `done` from a connection pool's callback has left the request's scope. */
  function resume(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
    const recorded = recordOf(request, reply);
    // What follows may sign the user out.
    recorded.noteUser();
    if (recorded.active) done();
    else recorded.run(done);
  }
  const resumeLast = runsLast(resume);

  const canonlog: FastifyPluginCallback = (app, registered, ready) => {
    // Most plugins take their options here. Others' options, as from autoload, do no harm.
    const misplaced = Object.keys(registered).find((name) => Object.hasOwn(REQUEST_OPTIONS, name));
    if (misplaced) {
      return ready(new TypeError(`canonlog: give ${misplaced} to logger(), and not to register()`));
    }
    app.addHook('onRequest', (request, reply, done) => {
      const recorded = record(request.raw, reply.raw, request);
      attempt('following Fastify', () => resumeLast(request));
      recorded.run(done);
    });
    app.addHook('preHandler', resume);
    app.addHook('onError', (request, reply, error, done) => {
      recordOf(request, reply).fail(error);
      done();
    });
    app.addHook('onSend', (request, reply, payload, done) => {
      const recorded = recordOf(request, reply);
      if (typeof payload === 'object')
        attempt('watching a body', () => watchStream(payload, recorded));
      done();
    });
    attempt('following Fastify', () => watchServers(app, record));
    quietOwnLines(app);
    ready();
  };
  return Object.assign(canonlog, {
    // What fastify-plugin sets: the hooks hold for the whole application, not for a scope of their own.
    [Symbol.for('skip-override')]: true,
    [Symbol.for('plugin-meta')]: { name: '@canonlog/fastify', fastify: '>=4.0.0' },
  });
}

/** When a body fails after its first byte, Fastify cuts the connection and calls no hook. */
function watchStream(payload: unknown, recorded: RecordedRequest): void {
  // By tag, because the first mention of the class makes Node load all of `fetch`.
  const isResponse = Object.prototype.toString.call(payload) === '[object Response]';
  const body = isResponse ? (payload as Response).body : payload;
  const fail = (error: unknown): unknown => error && recorded.fail(error);
  if (body instanceof Stream) body.on(errorMonitor, fail);
  else if (body instanceof ReadableStream) finished(body as unknown as NodeJS.ReadableStream, fail);
}
