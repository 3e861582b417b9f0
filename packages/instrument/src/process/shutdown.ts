// Learns that shutdown has begun. It listens for no signal, since that would change what a signal does.
import type { Server } from 'node:net';
import type { Hooks } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';
import { listOpenWork } from './watch.js';

/** HTTP, HTTPS and HTTP/2 servers all come to this method. */
export function serverShutdown(hooks: Hooks): void {
  hooks.before<Server>(process.getBuiltinModule('node:net').Server.prototype, 'close', (server) => {
    if (server.listening && server.listenerCount('request') > 0) listOpenWork(server);
  });
}

/**
 * Nest destroys its modules before it closes its server, and the end of a pool waits for the very
 * requests that hang.
 */
export function nestShutdown(hooks: Hooks, exports: unknown): boolean {
  const context = prototypeOf(exports, 'NestApplicationContext');
  return hooks.before<{ getHttpServer?(): Server }>(context, 'callDestroyHook', (app) =>
    listOpenWork(app.getHttpServer?.()),
  );
}
