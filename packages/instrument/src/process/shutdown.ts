// Learns that shutdown has begun. It listens for no signal, since that would change what a signal does.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Hooks, attempt, watchModules } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';

type Server = import('node:net').Server;

/** `begun` is given the server that closes, or nothing if the whole application does. */
export function watchShutdown(hooks: Hooks, begun: (server?: Server) => void): void {
  // HTTP, HTTPS and HTTP/2 servers all come to this method.
  hooks.before<Server>(process.getBuiltinModule('node:net').Server.prototype, 'close', (server) => {
    if (server.listening && server.listenerCount('request') > 0) begun(server);
  });

  // Nest destroys its modules before it closes its server, and a pool's end waits for the very
  // requests that hang.
  const followNest = (exports: unknown): void =>
    void hooks.before(prototypeOf(exports, 'NestApplicationContext'), 'callDestroyHook', (app) => {
      const { getHttpServer } = app as { getHttpServer?: () => Server };
      begun(getHttpServer?.call(app));
    });
  watchModules(hooks, [
    { package: '@nestjs/core', file: 'nest-application-context.js', found: followNest },
    // From 12 on, Nest is an ES module, so it is known by a package that it loads. It is ready once
    // the modules that are being imported have run.
    {
      package: 'iterare',
      file: 'lib/index.js',
      found: (_, folder) =>
        queueMicrotask(() => attempt(undefined, () => followNest(loadNest(folder)))),
    },
  ]);
}

function loadNest(beside: string): unknown {
  return createRequire(join(beside, 'index.js'))('@nestjs/core/nest-application-context.js');
}
