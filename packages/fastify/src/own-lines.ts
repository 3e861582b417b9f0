// With `log` as its `loggerInstance`, Fastify would tell of each request again, in up to three lines
// that quote the URL unscrubbed. Those that the request's line replaces are turned off.
import { recordedRequest } from '@canonlog/core';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { hidden, hiddenKey } from './internals.js';

type ErrorLine = (error: unknown, request: FastifyRequest, reply: FastifyReply) => void;

const nothing = (): void => {};

export function quietOwnLines(app: FastifyInstance): void {
  if (!('resetMetadata' in app.log)) return;
  const controller = hidden(app, 'fastify.logController') as Record<string, ErrorLine> | undefined;
  if (!controller) {
    // Earlier versions have one switch for all of them.
    const key = hiddenKey(app, 'fastify.disableRequestLogging');
    if (key) Reflect.set(app, key, true);
    return;
  }
  Object.assign(controller, {
    incomingRequest: nothing,
    routeNotFound: nothing,
    serviceUnavailable: nothing,
    requestCompleted: otherError,
    defaultErrorLog: otherError,
    streamError: nothing,
    writeHeadError: otherError,
    replyAlreadySent: sentTwice,
    headersAlreadySent: sentTwice,
  });
}

/** An error that the request's line lacks, as one from an error handler or an `onResponse` hook. */
const otherError: ErrorLine = (error, request) => {
  if (!error) return;
  const recorded = recordedRequest(request.raw);
  if (!recorded?.fail(error) || !recorded.carries(error)) request.log.error(error);
};

const sentTwice: ErrorLine = (_error, request) => {
  const route = request.routeOptions.url;
  request.log.warn({ route }, 'the reply was already sent; is a "return reply" missing?');
};
