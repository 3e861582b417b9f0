import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logFetch, logRequests } from '@canonlog/core';
import ava from 'ava';
import { watchObjects } from '../../../../test/support/garbage.js';
import { collect, hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;
const at = (path = '/', init) => new Request(`http://shop.test${path}`, init);
const post = (body) => at('/', { method: 'POST', body });
const ok = () => new Response('ok');
const streamOf = (source) => new Response(new ReadableStream(source, { highWaterMark: 0 }));

test('a synchronous handler stays so, with its this and its arguments', async (t) => {
  const output = collect();
  const [self, request] = [{}, at()];
  const response = logFetch(function (...args) {
    t.is(this, self);
    t.deepEqual(args, [request, 'host', 3]);
    return ok();
  }).call(self, request, 'host', 3);
  t.true(response instanceof Response);
  t.is(await response.text(), 'ok');
  const id = response.headers.get('x-request-id');
  hasLines(t, output.lines, [
    { msg: 'GET / 200', bytes: 2, request_id: id, headers_ms: undefined },
  ]);
});

test('a ready body has its line before the promise settles, read or not', async (t) => {
  const output = collect();
  await logFetch(async () => Response.json({ message: 'no stock' }, { status: 503 }))(at());
  hasLines(t, output.lines, [{ status: 503, bytes: 22, error: { message: 'no stock' } }]);
});

test('whatever is thrown is a 500, and is thrown on', async (t) => {
  const output = collect();
  const error = new RangeError('no stock');
  const throwing = logFetch(() => {
    throw error;
  });
  t.throws(() => throwing(at()), { is: error });
  t.is(await logFetch(() => Promise.reject('text'))(at()).catch((thrown) => thrown), 'text');
  hasLines(t, output.lines, [
    { level: 'error', status: 500, aborted: undefined, error: { type: 'RangeError' } },
    { level: 'error', status: 500, aborted: undefined, error: { message: 'text' } },
  ]);
});

test('what is no usable Response is handed on, and is a 500', (t) => {
  const output = collect();
  const answers = [undefined, 'text', Response.error()];
  for (const answer of answers) t.is(logFetch(() => answer)(at()), answer);
  const messages = ['no Response', 'no Response', 'Response.error()'];
  const line = (what) => ({ status: 500, error: { message: `the handler gave ${what}` } });
  hasLines(t, output.lines, messages.map(line));
});

test('a Response whose body is used is a 500', async (t) => {
  const output = collect();
  const [read, locked] = [ok(), streamOf({})];
  await read.text();
  locked.body.getReader();
  for (const response of [read, locked]) t.is(logFetch(() => response)(at()), response);
  const line = { status: 500, error: { type: 'TypeError' } };
  hasLines(t, output.lines, [line, line]);
});

test('only a request for a WebSocket is taken for an upgrade', (t) => {
  const output = collect();
  const handler = logFetch(() => new Response(null));
  // What @hono/node-server gives for an upgrade.
  const host = { incoming: { socket: { remoteAddress: '192.0.2.7' } } };
  for (const upgrade of ['h2c', 'WebSocket']) handler(at('/', { headers: { upgrade } }), host);
  hasLines(t, output.lines, [{ status: 200 }, { status: 101, ip: '192.0.2.7' }]);
});

test('a copied Response keeps its address, and what its class added', async (t) => {
  collect();
  class WithCookies extends Response {
    #cookies = ['a'];
    kind = 'page';
    cookies() {
      return this.#cookies;
    }
  }
  const page = logFetch(() => new WithCookies(ReadableStream.from([new Uint8Array(1)])))(at());
  t.deepEqual([page.kind, page.cookies(), await page.text()], ['page', ['a'], '\0']);
  const fetched = await logFetch(() => fetch('data:,hi'))(at());
  t.deepEqual([fetched.url, await fetched.text()], ['data:,hi', 'hi']);
});

test('a stream is pulled only on demand, in its request’s scope, and ends the line', async (t) => {
  const output = collect();
  let pulls = 0;
  const pull = (controller) => {
    log.info('pulled');
    return ++pulls > 2 ? controller.close() : controller.enqueue(new Uint8Array(10));
  };
  const response = await logFetch(() => streamOf({ pull }))(at());
  const reader = response.body.getReader();
  await reader.read();
  await delay(20);
  t.is(pulls, 1);
  while (!(await reader.read()).done);
  const ids = { request_id: response.headers.get('x-request-id') };
  hasLines(t, output.lines, [ids, ids, ids, { ...ids, status: 200, bytes: 20 }]);
  t.is(typeof output.lines[3].headers_ms, 'number');
});

test('a cancellation and its reason reach the stream, and an error the reader', async (t) => {
  const output = collect();
  const reasons = [];
  const pull = (controller) => controller.enqueue(new Uint8Array(4));
  const endless = logFetch(() => streamOf({ pull, cancel: (reason) => void reasons.push(reason) }));
  const reader = endless(at()).body.getReader();
  await reader.read();
  await reader.cancel('enough');
  t.deepEqual(reasons, ['enough']);

  const error = new Error('disk failed');
  const failing = logFetch(() => streamOf({ pull: () => Promise.reject(error) }));
  await t.throwsAsync(failing(at()).text(), { is: error });
  hasLines(t, output.lines, [
    { level: 'warning', status: 200, bytes: 4, aborted: true, closed_by: 'client' },
    { level: 'error', status: 200, aborted: undefined, error: { message: 'disk failed' } },
  ]);
});

test('a stream that nobody reads gets its line, and can still be read', async (t) => {
  const output = collect();
  const handler = logFetch(() => streamOf({ pull: (controller) => controller.close() }));
  const client = new AbortController();
  const left = at('/left', { signal: client.signal });
  handler(at('/head', { method: 'HEAD' }));
  handler(left);
  client.abort();
  const dropped = handler(at('/dropped'));
  await until(() => output.lines.length === 3);
  t.is(await dropped.text(), '');
  hasLines(t, output.lines, [
    { path: '/head', status: 200, aborted: undefined },
    { path: '/left', aborted: true, closed_by: 'client' },
    { path: '/dropped', aborted: true, closed_by: 'server' },
  ]);
});

test('a Response that serves many requests keeps no id, and a handler’s own id stays', (t) => {
  collect();
  const shared = new Response(null, { status: 204 });
  const handler = logFetch(() => shared);
  const [first, second] = [at(), at()].map((each) => handler(each).headers.get('x-request-id'));
  t.not(first, second);
  t.deepEqual([...shared.headers], []);
  const own = logFetch(() => new Response('ok', { headers: { 'x-request-id': 'mine' } }));
  t.is(own(at()).headers.get('x-request-id'), 'mine');
});

test('params have a body only if the handler read it as JSON or a form', async (t) => {
  const output = collect();
  const reading = (how) => logFetch(async (request) => (await request[how]?.(), ok()));
  const json = JSON.stringify({ note: 'hi', password: 'hunter2' });
  const unread = post(json);
  await reading('nothing')(unread);
  t.false(unread.bodyUsed);
  await reading('json')(post(json));
  await reading('text')(post(json));
  await reading('text')(post('hunter2'));
  const form = new FormData();
  for (const tag of ['a', '']) form.append('tag', tag);
  form.append('photo', new Blob(['1234'], { type: 'image/png' }), 'me.png');
  await reading('formData')(post(form));
  const params = { note: 'hi', password: '[FILTERED]' };
  const fields = { tag: ['a', ''], photo: { name: 'me.png', type: 'image/png', size: 4 } };
  t.deepEqual(
    output.lines.map((line) => line.params),
    [undefined, params, params, undefined, fields],
  );
});

test('a GraphQL request has its operation and its errors', async (t) => {
  const output = collect();
  const errors = [{ message: 'no stock', path: ['order'] }];
  const handler = logFetch(async (request) => (await request.json(), Response.json({ errors })));
  const body = JSON.stringify({ query: 'mutation Buy { order }' });
  await handler(at('/graphql', { method: 'POST', body }));
  hasLines(t, output.lines, [{ level: 'error', status: 200, error: { message: 'no stock' } }]);
});

test('stacked loggers give one line, and a request to oneself another', async (t) => {
  const output = collect();
  const inner = logFetch(ok, { routes: ['/items/:id'] });
  const outer = logFetch((request) => (inner(at('/stock')), inner(new Request(request))));
  const server = createServer(
    logRequests(
      async ({ url, headers }, response) => response.end(await outer(at(url, { headers })).text()),
      { user: (request) => request.httpVersion },
    ),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  await fetch(`http://127.0.0.1:${server.address().port}/items/7`);
  await until(() => output.lines.length >= 2);
  hasLines(t, output.lines, [{ path: '/stock' }, { route: '/items/:id', user_id: '1.1' }]);
});

test('a client that left before the inner logger still gets one line', async (t) => {
  const output = collect();
  const inner = logFetch(ok);
  const outer = logFetch((request) => delay(20).then(() => inner(request)));
  t.is(await (await outer(at('/', { signal: AbortSignal.abort() }))).text(), 'ok');
  hasLines(t, output.lines, [{ status: 499, closed_by: 'client' }]);
});

test('a timer that a request started keeps none of its objects', async (t) => {
  collect();
  const { watch, survivors } = watchObjects();
  const timers = [];
  t.teardown(() => timers.forEach(clearTimeout));
  const idle = () => {};
  const handler = logFetch(async (request) => {
    const [body, chunk] = [await request.json(), new Uint8Array(10)];
    timers.push(setTimeout(idle, 600_000));
    const response = body.stream ? new Response(ReadableStream.from([chunk])) : new Response(chunk);
    watch({ request, body, chunk, response });
    return response;
  });
  const visit = async (stream) => await (await handler(post(`{"stream":${stream}}`))).text();
  await visit(true);
  await visit(false);
  t.deepEqual(await survivors(), []);
});

test('a wrong handler or option is refused at once', (t) => {
  t.throws(() => logFetch({ fetch: ok }), { message: /the handler given to logFetch/ });
  t.throws(() => logFetch(ok, { skipp: '/' }), { message: /skipp/ });
});

test('JSON text is shown up to a million characters, and marked above that', async (t) => {
  const output = collect();
  const handler = logFetch(async (request) => (await request.text(), ok()));
  for (const length of [150_000, 1_100_000]) {
    await handler(post(JSON.stringify({ id: 7 }) + ' '.repeat(length)));
  }
  t.deepEqual(
    output.lines.map(({ params }) => params),
    [{ id: 7 }, { body: '(truncated)' }],
  );
});
