// Finds a request's error wherever it ends up, and lets it go on as it would have.
import { errorMonitor } from 'node:events';
import { type RecordedRequest, recordedRequest } from '@canonlog/core';
import { attempt, reportFault } from '@canonlog/core/internal';
import type Koa from 'koa';

const PASSES_ERRORS = Symbol.for('canonlog.koa.passesErrors');

const WATCH = Symbol.for('canonlog.koa.watch');

/** What the middleware of one request share. */
interface Watch {
  /** Gives the line its error, and throws it on. */
  readonly fail: (error: unknown) => never;
  /** The last promise whose error is watched for. */
  promise: unknown;
}

/** The result of a middleware, with its error on the line if it should reject. */
export function watched(
  result: unknown,
  context: Koa.Context & { [WATCH]?: Watch },
  recorded: RecordedRequest,
): unknown {
  try {
    if (typeof (result as Partial<Promise<unknown>> | undefined)?.then !== 'function')
      return result;
    const watch = (context[WATCH] ??= { fail: failing(recorded), promise: undefined });
    // Middleware that ends in `return next()` hands on a promise that is watched already.
    if (result !== watch.promise)
      watch.promise = Promise.resolve(result).then(undefined, watch.fail);
    return watch.promise;
  } catch (error) {
    reportFault('next', error);
    return result;
  }
}

function failing(recorded: RecordedRequest): Watch['fail'] {
  return function passOn(error) {
    attempt('noting an error', () => recorded.fail(error));
    throw error;
  };
}

/** Marks a middleware that needs no wrapper. */
export function passesErrors(middleware: Koa.Middleware): Koa.Middleware {
  return Object.assign(middleware, { [PASSES_ERRORS]: true });
}

/**
 * The same middleware, with its name and properties, which also gives the line its error. It runs in
 * its request's scope, even if the one before it called `next` from a connection pool's callback.
 */
function wrap(middleware: Koa.Middleware): Koa.Middleware {
  function wrapper(context: Koa.Context, next: Koa.Next): unknown {
    let recorded: RecordedRequest | undefined;
    try {
      recorded = recordedRequest(context.req);
      // This middleware may sign the user out.
      recorded?.noteUser();
    } catch (error) {
      reportFault('next', error);
    }
    if (!recorded) return middleware(context, next);
    try {
      const result: unknown = recorded.active
        ? middleware(context, next)
        : recorded.run(middleware.bind(undefined, context, next));
      return watched(result, context, recorded);
    } catch (error) {
      attempt('noting an error', () => recorded.fail(error));
      throw error;
    }
  }
  Object.defineProperty(wrapper, 'name', { value: middleware.name });
  return passesErrors(Object.assign(wrapper, middleware));
}

/** How much middleware an application had when it was last looked at. */
const WATCHED = Symbol.for('canonlog.koa.watched');

export function watchErrors(app: Koa & { [WATCHED]?: number }): void {
  const { middleware, [WATCHED]: known } = app;
  if (known === middleware.length) return;
  app[WATCHED] = middleware.length;

  // For body streams, which fail after all middleware. A listener for `error` itself would replace
  // Koa's own printing.
  if (known === undefined) {
    app.on(errorMonitor, function listener(error: unknown, context?: Partial<Koa.Context>) {
      // Koa wraps a thrown value that is no Error, and the line has the value itself by now.
      if (error instanceof Error && error.message.startsWith('non-error thrown')) return;
      attempt('noting an error', () => context?.req && recordedRequest(context.req)?.fail(error));
    });
  }

  // Any middleware behind the logger may catch an error from the next one and answer it. Koa reads
  // this list afresh for each request; one that did not would only leave such errors off the line.
  if (Object.isFrozen(middleware)) return;
  const loggerAt = middleware.findIndex((step) => PASSES_ERRORS in step);
  for (const [index, step] of middleware.entries()) {
    if (index > loggerAt + 1 && !(PASSES_ERRORS in step)) middleware[index] = wrap(step);
  }
}
