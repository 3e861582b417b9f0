// Runs in every Node process under NODE_OPTIONS, npm included. So it only listens, and imports
// nothing: the rest is loaded once the process turns out to be a server.
import type * as Serving from './internal.js';

const { subscribe } = process.getBuiltinModule('node:diagnostics_channel');

let serving: typeof Serving | undefined;
let warned = false;

/**
 * With `require`, since the request that is arriving cannot wait for an `import()`. It is always the
 * CommonJS build, because an ES module cannot be required while the application is importing it.
 */
function load(): typeof Serving {
  const { createRequire } = process.getBuiltinModule('node:module');
  return (serving ??= createRequire(import.meta.url)('../cjs/internal.js') as typeof Serving);
}

function listen<Message>(channel: string, handle: (message: Message) => void): void {
  subscribe(channel, (message) => {
    try {
      handle(message as Message);
    } catch (error) {
      // Node would turn a throw into an uncaught exception, and the logger may be what failed.
      if (!warned) process.emitWarning(`canonlog/auto failed: ${String(error)}`);
      warned = true;
    }
  });
}

/** A gRPC server speaks HTTP/2 too, but takes streams and no requests. */
function takesRequests(server: Serving.Server): boolean {
  const isHttp2 = 'updateSettings' in server;
  return isHttp2 ? server.listenerCount('request') > 0 : 'maxHeadersCount' in server;
}

const STARTED = Symbol.for('canonlog.auto');

// Both builds may be loaded, as by `--require` in NODE_OPTIONS and `--import` in a script.
if (!(STARTED in process)) {
  Object.defineProperty(process, STARTED, { value: true });
  listen<{ server: Serving.Server }>('tracing:net.server.listen:asyncEnd', ({ server }) => {
    if (takesRequests(server)) load().watchServer(server);
  });
  listen<Serving.Arrival>('http.server.request.start', (arrival) => load().arrive(arrival));
  listen<{ fastify: object }>('fastify.initialization', ({ fastify }) =>
    load().watchFastify(fastify),
  );
}
