// Finds a request's error wherever it ends up, and lets it go on as it would have.
import { errorMonitor } from 'node:events';
import { recordedRequest } from '@canonlog/core';
import type Koa from 'koa';

const PASSES_ERRORS = Symbol.for('canonlog.koa.passesErrors');

/**
 * The same middleware, with its name and properties, which also gives the line its error. It runs in
 * its request's scope, even if the one before it called `next` from a connection pool's callback.
 */
export function passingErrors(middleware: Koa.Middleware): Koa.Middleware {
  const wrapper: Koa.Middleware = (context, next): unknown => {
    const fail = (error: unknown): never => {
      recordedRequest(context.req)?.fail(error);
      throw error;
    };
    try {
      const recorded = recordedRequest(context.req);
      const result: unknown =
        !recorded || recorded.active
          ? middleware(context, next)
          : recorded.run((): unknown => middleware(context, next));
      return Promise.resolve(result).then(undefined, fail);
    } catch (error) {
      return fail(error);
    }
  };
  Object.defineProperty(wrapper, 'name', { value: middleware.name });
  return Object.assign(wrapper, middleware, { [PASSES_ERRORS]: true });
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
    app.on(errorMonitor, (error: unknown, context?: Partial<Koa.Context>) => {
      if (context?.req) recordedRequest(context.req)?.fail(error);
    });
  }

  // Any middleware behind the logger may catch an error from the next one and answer it. Koa reads
  // this list afresh for each request; one that did not would only leave such errors off the line.
  if (Object.isFrozen(middleware)) return;
  const loggerAt = middleware.findIndex((step) => PASSES_ERRORS in step);
  for (const [index, step] of middleware.entries()) {
    if (index > loggerAt + 1 && !(PASSES_ERRORS in step)) middleware[index] = passingErrors(step);
  }
}
