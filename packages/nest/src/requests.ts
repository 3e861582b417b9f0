// What Nest knows of an HTTP request: its handler and its error.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { type Framework, type RequestOptions, createRecorder } from '@canonlog/core';
import type { ArgumentsHost, ExecutionContext } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { carry } from './carried-errors.js';
import { watchExpress } from './express.js';
import { watchFastify } from './fastify.js';
import { nameHandler, recordFor } from './internal.js';
import { type Choice, choiceOf } from './logging-decorator.js';

/** What most frameworks leave on Node's request. */
type Parsed = Partial<Record<'user' | 'params' | 'body', unknown>> & { route?: { path?: string } };

const UNKNOWN_ADAPTER: Framework<IncomingMessage & Parsed> = {
  user: (request) => request.user,
  route: (request) => request.route?.path,
  params: (request) => ({ path: request.params, body: request.body }),
};

export function watchRequests(
  adapter: AbstractHttpAdapter,
  options: RequestOptions<unknown>,
): void {
  const type = adapter.getType();
  if (type === 'fastify') return watchFastify(adapter.getInstance(), options);
  if (type === 'express' && watchExpress(adapter, options)) return;

  // Of any other adapter, only its server is known.
  const record = createRecorder(UNKNOWN_ADAPTER, options);
  const server = adapter.getHttpServer() as Server;
  const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
  server.emit = (event: string, ...args: unknown[]) => {
    if (event !== 'request') return emit(event, ...args);
    const [request, response] = args as [IncomingMessage, ServerResponse];
    return record(request, response, request).run(() => emit(event, ...args));
  };
}

interface Handler {
  type: object;
  names: { controller: string; action: string };
  choice: Choice;
}

/** Reading a decorator's metadata at each request would cost more than all else here. */
const handlers = new WeakMap<object, Handler>();

function handlerOf(context: ExecutionContext): Handler {
  const type = context.getClass();
  const method = context.getHandler();
  const known = handlers.get(method);
  // Controllers can inherit one method.
  if (known?.type === type) return known;
  const names = { controller: type.name, action: method.name };
  const handler = { type, names, choice: choiceOf(type, method) ?? {} };
  handlers.set(method, handler);
  return handler;
}

export function noteHandler(context: ExecutionContext): void {
  const { names, choice } = handlerOf(context);
  nameHandler(context.getArgByIndex<object>(0), names)?.prefer(choice);
}

export function noteException(error: unknown, host: ArgumentsHost): void {
  carry(recordFor(error, host), error);
}
