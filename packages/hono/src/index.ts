import { type Framework, type RequestOptions, createFetchRecorder } from '@canonlog/core';
import { attempt } from '@canonlog/core/internal';
import type { Context, MiddlewareHandler } from 'hono';
import { pathParamsOf, rememberRouters, routeOf, watchProgress } from './router.js';
import { watchStreams } from './streams.js';

export { log } from '@canonlog/core';

export type LoggerOptions = RequestOptions<Context>;

const bodies = new WeakMap<Context, unknown>();

/** Hono keeps promises of what the application has read, and the line cannot wait for one. */
function watchBody(context: Context): void {
  const note = (kind: string | symbol, body: unknown): void => {
    if (kind !== 'text' && kind !== 'json' && kind !== 'formData') return;
    // The application deals with a failure.
    Promise.resolve(body).then((value) => bodies.set(context, value), ignore);
  };
  const cache = context.req.bodyCache;
  for (const [kind, body] of Object.entries(cache)) note(kind, body);
  context.req.bodyCache = new Proxy(cache, {
    set: (target, kind, body) => (note(kind, body), Reflect.set(target, kind, body)),
  });
}

function ignore(): void {}

const HONO: Framework<Context> = {
  // The usual names, then those of hono/jwt and of @hono/auth-js, and a session's.
  user: (context): unknown =>
    context.get('user') ??
    context.get('userId') ??
    context.get('jwtPayload') ??
    context.get('authUser') ??
    (context.get('session') as { userId?: unknown } | undefined)?.userId,
  route: routeOf,
  params: (context) => ({ ...pathParamsOf(context), body: bodies.get(context) }),
};

/** What hono/request-id has chosen, if it came first. */
const HONO_ID = { generate: (context: Context): unknown => context.get('requestId') };

/** Gives each request its scope and its line. Mount it first. It throws if an option is wrong. */
export function logger(options?: LoggerOptions): MiddlewareHandler {
  if ('req' in Object(options))
    throw new TypeError('canonlog: give the framework logger(), with its call, and not logger');
  const record = createFetchRecorder(HONO, { requestId: HONO_ID, ...options });
  rememberRouters();
  watchStreams();
  return async function canonlog(context, next) {
    const { raw } = context.req;
    attempt('following Hono', () => {
      watchProgress(context);
      if (raw.method !== 'GET') watchBody(context);
    });
    const response = await record(raw, context.env, context, async (recorded) => {
      try {
        await next();
      } finally {
        // By now `onError` has turned the error into a response.
        if (context.error) attempt('noting an error', () => recorded?.fail(context.error));
      }
      if (context.finalized) return context.res;
      const error = new Error('no handler gave a Response or awaited next()');
      attempt('noting an error', () => recorded?.fail(error));
      return undefined;
    });
    if (!response || response === context.res) return;
    // Hono would otherwise merge the two.
    context.res = undefined;
    context.res = response;
  };
}
