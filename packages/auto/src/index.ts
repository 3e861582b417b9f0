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
  if (serving) return serving;
  const { createRequire } = process.getBuiltinModule('node:module');
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  try {
    // Tools that trace a program's files, such as @vercel/nft, follow this form of a URL.
    const file = fileURLToPath(new URL('../cjs/internal.js', import.meta.url));
    serving = createRequire(file)(file) as typeof Serving;
  } catch (error) {
    if (typeof require !== 'function') throw error;
    // In a bundle there is no such file, and the bundler has put the code in place of this call.
    serving = require('./internal.js') as typeof Serving;
  }
  return serving;
}

function guarded(step: () => void): void {
  try {
    step();
  } catch (error) {
    // Node would turn a throw into an uncaught exception, and the logger may be what failed.
    if (!warned) process.emitWarning(`canonlog/auto failed: ${String(error)}`);
    warned = true;
  }
}

function listen<Message>(channel: string, handle: (message: Message) => void): void {
  subscribe(channel, (message) => guarded(() => handle(message as Message)));
}

function onListening(server: Serving.Server): void {
  const isHttp2 = 'updateSettings' in server;
  if (!isHttp2 && !('maxHeadersCount' in server)) return;
  // It is loaded now in any case, since later its files may be out of reach.
  const { watchServer } = load();
  if (!isHttp2 || server.listenerCount('request') > 0) return watchServer(server);
  // A gRPC server speaks HTTP/2 too, but takes streams and never listens for requests.
  server.on('newListener', (event) => event === 'request' && guarded(() => watchServer(server)));
}

const STARTED = Symbol.for('canonlog.auto');

// Both builds may be loaded, as by `--require` in NODE_OPTIONS and `--import` in a script.
if (!(STARTED in process)) {
  Object.defineProperty(process, STARTED, { value: true });
  listen<{ server: Serving.Server }>('tracing:net.server.listen:asyncEnd', ({ server }) =>
    onListening(server),
  );
  listen<Serving.Arrival>('http.server.request.start', (arrival) => load().arrive(arrival));
  listen<{ fastify: object }>('fastify.initialization', ({ fastify }) =>
    load().watchFastify(fastify),
  );
}
