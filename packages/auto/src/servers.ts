// Gives each request to a server its line and its scope, whatever the framework.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { type RecordedRequest, recordedRequest } from '@canonlog/core';
import {
  Hooks,
  attempt,
  hooksOf,
  recordAutomatically,
  watchModules,
} from '@canonlog/core/internal';
import { instrument } from '@canonlog/instrument';
import { BARE } from './bare.js';
import { watchExpress } from './express.js';
import { KOA, expectKoa } from './koa.js';
import { followOwnLoggers } from './loggers.js';
import { nestModule } from './nest.js';
import { NEXT_MODULES, followNext } from './next.js';
import { requestOptions } from './options.js';
import { followSocket } from './sockets.js';

export type Server = EventEmitter;

export interface Arrival {
  server: Server;
  request: IncomingMessage;
  response: ServerResponse;
}

const REQUEST_EVENTS = new Set<unknown>(['request', 'checkContinue', 'checkExpectation']);

const watched = new WeakSet<Server>();
let started = false;

/**
 * Runs at the first sign that the process is a server. Any sooner would mean watching the modules
 * of every process, which changes how Node prints a script's crash.
 */
export function start(): void {
  if (started) return;
  attempt("following the application's loggers", followOwnLoggers);
  attempt('instrument()', instrument);
  attempt('looking for Express', watchExpress);
  attempt('looking for frameworks', () =>
    watchModules(hooksOf('auto'), [KOA, nestModule(() => started), ...NEXT_MODULES]),
  );
  started = true;
}

/** The channel tells of a request, but cannot put a scope around its listeners. */
export function watchServer(server: Server): void {
  if (watched.has(server)) return;
  watched.add(server);
  new Hooks().within(server, 'emit', onEvent);
  start();
}

function onEvent(server: Server, args: unknown[]): RecordedRequest | undefined {
  const [event, request, second] = args as [string, IncomingMessage, ServerResponse & Duplex];
  const takesOver = event === 'connect' || event === 'upgrade';
  // In HTTP/2, CONNECT has a response like any other.
  if (REQUEST_EVENTS.has(event) || (takesOver && 'writeHead' in second))
    return arrive({ server, request, response: second });
  if (takesOver) followSocket(request, second);
  return undefined;
}

/** Called from the channel, which also has what Node answers itself, and from `emit`, for HTTP/2. */
export function arrive({ server, request, response }: Arrival): RecordedRequest | undefined {
  // A server can be handed its connections without listening.
  watchServer(server);
  return (
    recordedRequest(request) ??
    attempt('recording a request', () => {
      const recorded = recordAutomatically(request, response, BARE, requestOptions());
      expectKoa(server, request, response);
      followNext(request, response);
      return recorded;
    })
  );
}
