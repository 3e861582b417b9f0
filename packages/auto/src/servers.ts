// Gives each request to a server its line and its scope, whatever the framework.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Framework, type RecordedRequest, recordedRequest } from '@canonlog/core';
import { attempt, recordAutomatically } from '@canonlog/core/internal';
import { instrument } from '@canonlog/instrument';
import { watchExpress } from './express.js';
import { KOA_FILE, watchKoa } from './koa.js';
import { afterLoading } from './modules.js';
import { NEST_CLUE, watchNest } from './nest.js';
import { followNext, watchNext } from './next.js';
import { requestOptions } from './options.js';

export type Server = EventEmitter;

export interface Arrival {
  server: Server;
  request: IncomingMessage;
  response: ServerResponse;
}

/** What small routers and their middleware leave on the request. */
const UNKNOWN: Framework<Partial<Record<'user' | 'params' | 'body' | 'method', unknown>>> = {
  user: (request) => request.user,
  params: ({ params, body }) => ({ path: params, body }),
};

const REQUEST_EVENTS = new Set<unknown>(['request', 'checkContinue', 'checkExpectation']);

const watched = new WeakSet<Server>();
const serving = new WeakSet<Server>();
let started = false;

/**
 * Runs at the first sign that the process is a server. Any sooner would mean watching the modules
 * of every process, which changes how Node prints a script's crash.
 */
export function start(): void {
  if (started) return;
  started = true;
  attempt('instrument()', instrument);
  afterLoading({
    [KOA_FILE]: () => attempt('looking for Koa', watchKoa),
    // Nest itself is only half loaded at that moment.
    [NEST_CLUE]: () => queueMicrotask(() => attempt('looking for Nest', watchNest)),
  });
}

/** The channel tells of a request, but cannot put a scope around its listeners. */
export function watchServer(server: Server): void {
  if (watched.has(server)) return;
  watched.add(server);
  const own = Object.hasOwn(server, 'emit') ? Reflect.get(server, 'emit') : undefined;
  Reflect.defineProperty(server, 'emit', {
    configurable: true,
    writable: true,
    value: function canonlog(this: Server, ...args: [string, IncomingMessage, ServerResponse]) {
      // A tracer may wrap the prototype's method later.
      const emit = own ?? Reflect.get(Object.getPrototypeOf(server) as Server, 'emit');
      const [event, request, response] = args;
      const recorded = REQUEST_EVENTS.has(event) && arrive({ server, request, response });
      return recorded ? recorded.run(emit.bind(this, ...args)) : emit.apply(this, args);
    },
  });

  findFrameworks();
  start();
}

/** Called from the channel, which also has what Node answers itself, and from `emit`, for HTTP/2. */
export function arrive({ server, request, response }: Arrival): RecordedRequest | undefined {
  if (!serving.has(server)) {
    serving.add(server);
    // A server can be handed its connections without listening, or listen before it loads the rest.
    if (watched.has(server)) findFrameworks();
    else watchServer(server);
  }
  return (
    recordedRequest(request) ??
    attempt('recording a request', () => {
      const recorded = recordAutomatically(request, response, UNKNOWN, requestOptions());
      followNext(request, response);
      return recorded;
    })
  );
}

function findFrameworks(): void {
  const finders = { Express: watchExpress, Koa: watchKoa, Nest: watchNest, 'Next.js': watchNext };
  for (const [name, watch] of Object.entries(finders)) attempt(`looking for ${name}`, watch);
}
