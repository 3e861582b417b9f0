// Each answer twice: under /plain, and with the logger under /logged.
import { log, logFetch } from '@canonlog/core';
import { respond } from '../../../test/support/responses.js';
import { serve } from './serve.js';

const { Bun, Deno } = globalThis;
const first = (controller) => controller.enqueue(new Uint8Array(5));
const later = (ms = 50) => new Promise((resolve) => setTimeout(resolve, ms));

const used = new Response('ok');
await used.text();

const SPECIAL = {
  file: () => new Response(Bun.file(import.meta.filename)),
  missing: () => new Response(Bun.file(`${import.meta.filename}.missing`)),
  explained: () => Response.json({ message: 'no stock' }, { status: 503 }),
  // On Deno, the logger hears that a client has left only if the application uses the signal.
  never: (request) => (
    log.info('entered', { left: request.signal.aborted }),
    new Promise(() => {})
  ),
  slow: () => later(150).then(() => new Response('ok')),
  used: () => used,
  endless: () =>
    new Response(new ReadableStream({ start: first, cancel: () => log.info('cancelled') })),
  broken() {
    const pull = () => later().then(() => Promise.reject(new Error('disk failed')));
    return new Response(new ReadableStream({ start: first, pull }));
  },
  socket(request, server) {
    if (Bun) return void server.upgrade(request);
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.addEventListener('open', () => socket.send('hello'));
    return response;
  },
};

const plain = (request, host) => (SPECIAL[request.url.split('/').pop()] ?? respond)(request, host);
const logged = logFetch(plain);

serve((request, host) => (request.url.includes('/plain/') ? plain : logged)(request, host), {
  routes: { '/reset/:token': logFetch(() => new Response('ok')) },
  websocket: { open: (socket) => socket.send('hello'), message() {} },
});
