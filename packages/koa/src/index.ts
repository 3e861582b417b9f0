import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import { reportFault } from '@canonlog/core/internal';
import type { Context, Middleware } from 'koa';
import { passesErrors, watchErrors, watched } from './errors.js';
import { pathParamsOf, routeOf } from './router.js';

export { log } from '@canonlog/core';

export type LoggerOptions = RequestOptions<Context>;

type SignedIn = Partial<Record<'user' | 'jwtdata' | 'auth', unknown>>;

/** Where koa-passport, koa-jwt and their kin leave the user. Text in `auth` would be the token. */
function userOf(context: Context): unknown {
  const { user, jwtdata, auth } = context.state as SignedIn;
  return (
    user ??
    jwtdata ??
    (typeof auth === 'object' ? auth : undefined) ??
    (context.req as SignedIn).user
  );
}

const KOA: Framework<Context> = {
  url: (context) => context.originalUrl,
  // `ip` would keep its answer, and so hide what later middleware does to the proxy headers.
  ip: (context) => (context.app.proxy ? context.ips[0] : undefined),
  user: userOf,
  route: routeOf,
  // The recorder reads the query itself: Koa 3's parser takes quadratic time in the number of keys.
  params(context) {
    const { path, unreached } = pathParamsOf(context);
    return { path, unreached, body: (context.request as { body?: unknown }).body };
  },
};

/** Gives each request its scope and its line. Mount it first. It throws if an option is wrong. */
export function logger(options?: LoggerOptions): Middleware {
  const record = createRecorder(KOA, options);
  return passesErrors(function canonlog(context, next) {
    const recorded = record(context.req, context.res, context);
    try {
      watchErrors(context.app);
    } catch (error) {
      reportFault('use', error);
    }
    return watched(recorded.run(next), context, recorded);
  });
}
