// Koa has no channel, but each of its applications passes every request through `handleRequest`.
// Feathers and others copy that method before the server listens, so it is wrapped on each application.
// One is found by its first context, which Koa gives a `state` just before it calls the method.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Framework, createRecorder } from '@canonlog/core';
import {
  AUTOMATIC,
  Hooks,
  type WatchedModule,
  cannotFollow,
  claimedRequest,
} from '@canonlog/core/internal';
import { logger } from '@canonlog/koa';
import type { Context } from 'koa';
import { onAssign } from './setter.js';

type Run = (context: Context) => Promise<unknown>;

const first = logger(AUTOMATIC);
const LACKS = 'their route, path and error, unless the application has the plugin';

const koaServers = new WeakMap<EventEmitter, boolean>();
let followed = false;

export const KOA: WatchedModule = {
  package: 'koa',
  file: 'lib/context.js',
  found: (prototype, folder) =>
    onAssign<Context>(prototype as object, 'state', (context) => follow(context, folder)),
};

function follow(context: Context, folder: string): void {
  if (!context.app) return;
  // The application's later contexts inherit this, and so no longer reach the setter.
  Object.defineProperty(context.app.context, 'state', { configurable: true, writable: true });
  const need = { package: 'koa', folder, lacks: LACKS };
  followed = new Hooks().before(context.app, 'handleRequest', runPluginFirst, need);
}

function runPluginFirst(_app: unknown, args: unknown[]): void {
  const [context, run] = args as [Context, Run];
  args[1] = (): unknown => first(context, () => run(context)) as unknown;
}

const OUT_OF_REACH: Framework<IncomingMessage> = {
  route(request) {
    if (followed || claimedRequest(request)) return undefined;
    throw cannotFollow({ package: 'koa', lacks: LACKS });
  },
};
const recordOutOfReach = createRecorder(OUT_OF_REACH, AUTOMATIC);

/** In a bundle, Koa has no module by which to find it. Its listener's source still gives it away. */
export function expectKoa(
  server: EventEmitter,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  if (followed) return;
  let isKoa = koaServers.get(server);
  if (isKoa === undefined) {
    isKoa = server.listeners('request').some((it) => String(it).includes('this.createContext('));
    koaServers.set(server, isKoa);
  }
  if (isKoa) recordOutOfReach(request, response, request);
}
