// What Nest knows of an HTTP request: its handler and its error.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type RecordedRequest, recordedRequest } from '@canonlog/core';
import { carry } from './carried-errors.js';
import { type Choice, choiceOf } from './choice.js';

/** What runs a handler's guards or its interceptors. */
export interface Consumer {
  createContext(
    args: unknown[],
    instance: object,
    method: object,
  ): { getClass(): { name: string } };
}

export interface Handler {
  readonly names: { controller: string; action: string };
  readonly choice: Choice | undefined;
}

/** By the prototype of the instance and then by the method, since controllers can inherit one method. */
const handlers = new WeakMap<object, WeakMap<object, Handler>>();

/** It is worked out once: reading a decorator's metadata would cost more than all else here. */
export function handlerOf(consumer: Consumer, instance: object, method: () => unknown): Handler {
  const prototype = Object.getPrototypeOf(instance) as object;
  const methods = handlers.get(prototype) ?? new WeakMap<object, Handler>();
  const known = methods.get(method);
  if (known) return known;
  // Mixins and proxies make `constructor` wrong, and Nest knows the real class.
  const type = consumer.createContext([], instance, method).getClass();
  const names = { controller: type.name, action: method.name };
  const handler = { names, choice: choiceOf(type, method) };
  handlers.set(prototype, methods.set(method, handler));
  return handler;
}

/** The route through which the request reached a controller. Fastify has none, so there it is the method. */
const HANDLED = Symbol.for('canonlog.nest.handled');

interface Routed {
  route?: { path?: unknown };
  res?: ServerResponse;
  [HANDLED]?: unknown;
}

type Request = IncomingMessage & Routed & { raw?: IncomingMessage };

/** Fastify wraps Node's request, except for middleware. */
function recordOf(request: Request): RecordedRequest | undefined {
  return recordedRequest(request) ?? (request?.raw && recordedRequest(request.raw));
}

/** Nest has chosen the request's handler. It comes before the guards, and again once they agree. */
export function noteHandler(
  consumer: Consumer,
  args: unknown[],
  instance: object,
  method: () => unknown,
): void {
  const request = args[0] as Request;
  const recorded = recordOf(request);
  if (!recorded) return;
  // A guard may have signed the user in, and the handler may sign them out.
  recorded.noteUser();
  const route = request.route ?? method;
  if (request[HANDLED] === route) return;
  request[HANDLED] = route;
  const { names, choice } = handlerOf(consumer, instance, method);
  recorded.annotate(names);
  recorded.prefer(choice ?? NO_CHOICE);
}

export const NO_CHOICE: Choice = {};

/** Nest registers middleware and its 404 handler as routes too, the general ones with a wildcard. */
export function isRoute(request: object, mounted: boolean): boolean {
  const { route, res, [HANDLED]: handled } = request as Routed;
  if (route === handled) return true;
  if (mounted) return route?.path !== '*path';
  return !String(route?.path).includes('*') && res?.statusCode !== 404;
}

/** The error is on its way to the filters. */
export function noteRequestError(error: unknown, args: unknown[]): void {
  const [request, reply] = args as [Request, ServerResponse & { raw?: ServerResponse }];
  // Once the whole answer is out, the error is no part of the request's outcome.
  const answered = (reply.raw ?? reply).writableEnded;
  carry(answered || isNoRoute(error, request) ? undefined : recordOf(request), error);
}

/** Nest's own 404 says nothing new, and repeats the query, which the line may have to leave out. */
function isNoRoute(error: unknown, { method }: IncomingMessage): boolean {
  const { name, message } = (error ?? {}) as Partial<Error>;
  return name === 'NotFoundException' && String(message).startsWith(`Cannot ${method} /`);
}
