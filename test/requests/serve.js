import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { collect, until } from '../support/lines.js';

/** Sends one request, with its path exactly as given. The promise has the request as `outgoing`. */
export function send(port, path, { json, body = JSON.stringify(json), ...options } = {}) {
  const headers = { ...(json && { 'content-type': 'application/json' }), ...options.headers };
  const method = body === undefined ? 'GET' : 'POST';
  const target = { host: '127.0.0.1', port, path, method, agent: false, ...options, headers };
  const outgoing = request(target);
  const answer = new Promise((resolve) => {
    outgoing.on('error', (error) => outgoing.res || resolve({ error }));
    outgoing.on('response', (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
      response.on('close', () => {
        const { statusCode: status, headers, complete } = response;
        const bytes = Buffer.concat(chunks);
        resolve({ status, headers, complete, bytes, text: bytes.toString() });
      });
    });
  });
  outgoing.end(body);
  return Object.assign(answer, { outgoing });
}

/** A bare connection, on which `text` has been sent. `received` grows. */
export function open(port, text) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.received = '';
  socket.on('data', (chunk) => (socket.received += chunk.toString('latin1'))).write(text);
  return socket;
}

export function head(path, ...headers) {
  const start = path.startsWith('/') ? `GET ${path}` : path;
  return [`${start} HTTP/1.1`, 'Host: shop.test', ...headers, '', ''].join('\r\n');
}

/** Listens on loopback until the test ends, and returns the port. */
export async function listen(t, server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(async () => {
    const open = sockets.filter((socket) => !socket.closed);
    await Promise.all(
      open.map((socket) => new Promise((done) => socket.destroy().on('close', done))),
    );
    await new Promise((resolve) => server.close(resolve));
  });
  return server.address().port;
}

/** Serves a handler or a server, and collects the lines. Tests that use this are serial. */
export async function serve(t, app, settings, format) {
  const output = collect(settings, format);
  const port = await listen(t, typeof app === 'function' ? createServer(app) : app);
  const requestLines = () =>
    output.texts
      .filter((_, index) => output.events[index].kind === 'request')
      .map((text) => JSON.parse(text));
  const count = () => output.events.filter(({ kind }) => kind === 'request').length;

  /** Waits for this many request lines, and returns all that there are. */
  async function lines(least) {
    await until(() => count() >= least, 20_000);
    return requestLines();
  }
  return {
    port,
    output,
    lines,
    send: (path, options) => send(port, path, options),
    open: (text) => open(port, text),
    logged: (msg) => output.lines.filter((line) => line.msg === msg),
    /** Sends a request and returns its line, which must be the only new one and have its status. */
    line: async (path, options) => {
      const before = count();
      const { status } = await send(port, path, options);
      const added = (await lines(before + 1)).slice(before);
      t.is(added.length, 1);
      if (status && 'status' in added[0]) t.is(added[0].status, status);
      return added[0];
    },
  };
}

/** Runs callbacks from a timer that the first caller started, and so in that caller's context. */
export function callbackPool(t) {
  const waiting = [];
  let timer;
  t.teardown(() => clearInterval(timer));
  return (callback) => {
    waiting.push(callback);
    timer ??= setInterval(() => waiting.splice(0).forEach((each) => each()), 1);
  };
}
