import { log } from '@canonlog/core';

export function serve(fetch, forBun = {}) {
  const { Bun, Deno } = globalThis;
  const address = { hostname: '127.0.0.1', port: 0 };
  const failed = () => new Response('failed', { status: 500 });
  const { port } = Bun
    ? Bun.serve({ ...address, fetch, error: failed, ...forBun })
    : Deno.serve({ ...address, onListen() {}, onError: failed }, fetch).addr;
  log.info('listening', { port });
}
