// What the line says of routes, causes, endings and ids where the framework cannot tell.
import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import { gzipSync } from 'node:zlib';
import { log, logRequests } from '@canonlog/core';
import { logger } from '@canonlog/express';
import { logger as forKoa } from '@canonlog/koa';
import ava from 'ava';
import express from 'express';
import session from 'express-session';
import Koa from 'koa';
import { createMocks } from 'node-mocks-http';
import { head, serve } from '../../../../test/requests/serve.js';
import { collect, hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const test = ava.serial;
const FILTERED = '[FILTERED]';

test('log.route names the route, reads its params and hides the secret ones', async (t) => {
  const { line } = await serve(
    t,
    logRequests((req, res) => {
      log.task('inner', () => log.route(req.headers.pattern));
      res.end();
    }),
  );
  for (const [pattern, path, expected] of [
    ['/share/:token', '/share/abc', { path: `/share/${FILTERED}`, params: { token: FILTERED } }],
    ['/reset/:token', '/api/auth/reset/abc', { path: `/api/auth/reset/${FILTERED}` }],
    ['/reset/:token', '/reset/abc/again', { path: `/reset/${FILTERED}/again` }],
    ['/keys/{token}.json', '/keys/abc.json', { path: `/keys/${FILTERED}` }],
    ['/items/:id{/:part}', '/Items/a%20b/', { params: { id: 'a b' } }],
    ['/files/:user/*rest', '/files/ada/a/b', { params: { user: 'ada', rest: undefined } }],
    ['/share/:token', '/api/share/abc/download', { path: `/api/share/${FILTERED}/download` }],
    ['/s/:token([a-z/]+)', '/s/abc', { path: `/s/${FILTERED}` }],
    ['/s/:token(.*)', '/s/abc/def', { path: `/s/${FILTERED}/${FILTERED}` }],
    ['/s/[token]', '/s/abc', { path: `/s/${FILTERED}` }],
    ['/s/{id}-{reset-token}.json', '/s/7-abc.JSON', { path: `/s/${FILTERED}` }],
    ['/files/*path/:token', '/files/a/b/abc', { path: `/files/a/b/${FILTERED}` }],
    ['/gr\xf6\xdfe/:token', '/gr%C3%B6%C3%9Fe/abc', { path: `/gr%C3%B6%C3%9Fe/${FILTERED}` }],
    ['/:token/:page?', '/api/abc', { path: `/${FILTERED}/${FILTERED}` }],
    ['/share/:token', '/moved/abc', { path: `/${FILTERED}/${FILTERED}`, params: undefined }],
    ['/v1/items:batch', '/v1/items:batch', { params: undefined }],
    ['user.byId', '/trpc/user.byId', { path: '/trpc/user.byId', params: undefined }],
  ]) {
    const named = { route: pattern, msg: `GET ${String(pattern)} 200` };
    t.like(await line(path, { headers: { pattern } }), { ...named, ...expected }, path);
  }
});

test('routes are used where the framework has no route, or a catch-all', async (t) => {
  const answer = (req, res) => res.end();
  const app = express()
    .use(
      logger({ routes: ['/api/items/new', '/api/items/:id', '/lib/share/:token', '/own/:other'] }),
    )
    .all('/api/*splat', answer)
    .get('/own/:id', answer)
    .use('/lib', answer);
  const { line } = await serve(t, app);
  const item = await line('/api/items/7');
  t.deepEqual([item.route, item.params], ['/api/items/:id', { id: '7' }]);
  t.like(await line('/api/items/new'), { route: '/api/items/new' });
  t.like(await line('/api/other/7'), { route: '/api/*splat', params: undefined });
  t.like(await line('/lib/share/abc'), {
    route: '/lib/share/:token',
    path: `/lib/share/${FILTERED}`,
  });
  t.like(await line('/lib/share/abc/x'), { route: '/lib', path: `/lib/share/${FILTERED}/x` });
  t.like(await line('/own/7'), { route: '/own/:id' });
  t.throws(() => logger({ routes: ['items'] }), {
    message: /options\.routes\[0\] must be a pattern/,
  });
});

test('a 5xx without an error has the message of its small JSON body', async (t) => {
  let answer;
  const { line } = await serve(
    t,
    logRequests(
      (req, res) => {
        const { status = 500, type = 'application/json', body } = answer;
        req.body = { password: 'correct-horse' };
        res.writeHead(status, { 'Content-Type': type });
        const text = JSON.stringify(body);
        if (answer.pieces) res.write(text.slice(0, 5));
        res.end(answer.pieces ? text.slice(5) : text);
      },
      { requestId: false },
    ),
  );
  for (const [given, message] of [
    [{ body: { message: 'db is down', error: 'Internal Server Error' } }, 'db is down'],
    [{ body: { error: 'db is down' }, pieces: true }, 'db is down'],
    [
      { body: { title: 'Timeout', detail: 'no answer' }, type: 'application/problem+json' },
      'no answer',
    ],
    [{ body: { error: 'server_error', error_description: 'no key' } }, 'no key'],
    [{ body: [{ error: { json: { message: 'batch failed' } } }] }, 'batch failed'],
    [{ body: { title: 'Error', error: { message: 'inner' } } }, 'inner'],
    [{ body: { message: ['one', 'two'], error: 'Internal Server Error' } }, 'one'],
    [{ body: { errors: [{ detail: 'first' }] } }, 'first'],
    [{ body: { message: 'correct-horse is wrong' } }, `${FILTERED} is wrong`],
    [{ body: { message: 'not found' }, status: 404 }, undefined],
    [{ body: { message: 'page' }, type: 'text/html' }, undefined],
    [{ body: { message: 'large', rest: 'x'.repeat(20_000) } }, undefined],
    [{ body: { rows: [] } }, undefined],
  ]) {
    answer = given;
    t.is((await line('/')).error?.message, message);
  }
});

test("a value that is no Error is left off a successful line, unless it is log.fail's", async (t) => {
  const app = express()
    .use(logger({ skip: '/declined' }))
    .get('/declined', (req, res) => (log.fail('card declined'), res.end()))
    .get('/:status', (req, res, next) => next({ status: Number(req.params.status) }))
    // oxlint-disable-next-line no-unused-vars
    .use((body, req, res, _next) => res.status(body.status).json(body));
  const { line } = await serve(t, app);
  t.like(await line('/200'), { level: 'info', error: undefined });
  t.like(await line('/403'), { error: { value: { status: 403 } } });
  t.like(await line('/declined'), { level: 'warning', error: { message: 'card declined' } });
});

/** Starts a response that is never ended, and closes once `enough` has arrived. */
async function closeEarly(t, start, enough) {
  const { open, lines } = await serve(
    t,
    logRequests((req, res) => start(res)),
  );
  const socket = open(head('/'));
  socket.on('data', () => socket.received.includes(enough) && socket.destroy());
  return (await lines(1))[0];
}

test('a client that closes with every byte of Content-Length has not aborted', async (t) => {
  const sized = (length, body) => (res) =>
    res.writeHead(200, { 'Content-Length': length }).write(body);
  const complete = { level: 'info', aborted: undefined, closed_by: undefined, bytes: 5 };
  t.like(await closeEarly(t, sized(5, 'whole'), 'whole'), complete);
  const aborted = { level: 'warning', status: 200, aborted: true, closed_by: 'client' };
  t.like(await closeEarly(t, sized(6, 'whole'), 'whole'), aborted);
  t.like(await closeEarly(t, sized(30e6, Buffer.alloc(30e6, 'x')), 'xx'), aborted);
});

test('a client that closes an event stream has ended it', async (t) => {
  const start = (res) =>
    res.setHeader('Content-Type', 'text/event-stream; charset=utf-8').write('data: 1\n\n');
  t.like(await closeEarly(t, start, 'data: 1'), { level: 'info', status: 200, aborted: undefined });
});

test('an abort says who closed', async (t) => {
  const handler = logRequests((req, res) => {
    if (req.url === '/timeout') req.socket.setTimeout(1);
    if (req.url === '/destroyed') res.destroy();
    if (req.url === '/ended') req.socket.end();
  });
  const server = createServer(handler);
  const { line, open, lines } = await serve(t, server);
  t.like(await line('/timeout'), { status: 499, aborted: true, closed_by: 'server' });
  t.like(await line('/destroyed'), { aborted: true, closed_by: 'server' });
  t.like(await line('/ended'), { aborted: true, closed_by: 'server' });
  for (const [index, leave] of ['destroy', 'resetAndDestroy'].entries()) {
    const socket = open(head('/left'));
    await once(server, 'request');
    socket[leave]();
    t.like((await lines(4 + index)).at(-1), { status: 499, aborted: true, closed_by: 'client' });
  }

  const ended = await runProgram(`
    import { createServer, get } from 'node:http';
    import { logRequests } from '@canonlog/core';
    const server = createServer(logRequests(() => process.exit()));
    server.listen(0, '127.0.0.1', () => get({ host: '127.0.0.1', port: server.address().port }));`);
  hasLines(t, ended.lines, [{ aborted: true, closed_by: 'exit' }]);
});

test('HTTP/2: an abort says who closed, and a whole download is none', async (t) => {
  const handler = logRequests((req, res) => {
    if (req.url === '/destroyed') res.destroy();
    else if (req.url === '/closed') res.stream.close(http2.constants.NGHTTP2_CANCEL);
    else res.writeHead(200, { 'content-length': req.url === '/whole' ? 5 : 6 }).write('whole');
  });
  const { port, lines } = await serve(t, http2.createServer(handler));
  const client = http2.connect(`http://127.0.0.1:${port}`);
  t.teardown(() => client.destroy());
  for (const [index, path] of ['/destroyed', '/closed', '/part', '/whole'].entries()) {
    const stream = client.request({ ':path': path }).on('error', () => {});
    stream.on('data', () => stream.close(http2.constants.NGHTTP2_CANCEL));
    await lines(index + 1);
  }
  hasLines(t, await lines(4), [
    { closed_by: 'server' },
    { closed_by: 'server' },
    { closed_by: 'client' },
    { aborted: undefined },
  ]);
});

test('an id that earlier middleware has set is kept, and is on the line', async (t) => {
  const app = express()
    .use((req, res, next) => (res.set('X-Request-Id', req.query.id), next()))
    .use(logger(), (req, res) => res.end());
  const { send, lines } = await serve(t, app);
  const headers = { 'x-request-id': 'edge' };
  t.is((await send('/?id=mine', { headers })).headers['x-request-id'], 'mine');
  t.is((await send('/?id=two+words')).headers['x-request-id'], 'two words');
  const [kept, unfit] = await lines(2);
  t.is(kept.request_id, 'mine');
  t.regex(unfit.request_id, /^[\da-f-]{36}$/);
});

test('a renamed request id is as protected as request_id', async (t) => {
  const handler = logRequests(
    (req, res) => {
      log.info('call', { reqId: 'other' });
      log.metadata({ reqId: 'mine' });
      res.end();
    },
    { rename: { request_id: 'reqId' }, requestId: () => 'real' },
  );
  const { line, logged } = await serve(t, handler);
  t.like(await line('/'), { reqId: 'real', _reqId: 'mine' });
  hasLines(t, logged('call'), [{ reqId: 'real', _reqId: 'other' }]);
});

test('a response that express-session holds back is not taken for a stream', async (t) => {
  const app = express()
    .use(logger(), session({ secret: 'test', resave: true, saveUninitialized: true }))
    .get('/json', (req, res) => res.json({ a: 1 }))
    .get('/text', (req, res) => res.end('text'))
    .get('/stream', (req, res) => res.write('first', () => res.end('last')));
  const { line } = await serve(t, app);
  t.like(await line('/json'), { bytes: 7, headers_ms: undefined });
  t.like(await line('/text'), { bytes: 4, headers_ms: undefined });
  t.is(typeof (await line('/stream')).headers_ms, 'number');
});

test('an empty buffer as the body is no param', async (t) => {
  const handler = logRequests((req, res) => ((req.body = Buffer.alloc(0)), res.end()));
  t.like(await (await serve(t, handler)).line('/'), { params: undefined });
});

test('an application that is called with mocks answers, and gets its line', async (t) => {
  const output = collect();
  const app = express()
    .use(logger())
    .get('/orders/:id', (req, res) => res.json({ a: 1 }));
  const { req, res } = createMocks({ url: '/orders/7' });
  app(Object.assign(req, { baseUrl: '' }), res);
  await until(() => res._isEndCalled());
  t.deepEqual([res.statusCode, res._getJSONData()], [200, { a: 1 }]);
  hasLines(t, output.lines, [{ msg: 'GET /orders/:id 200' }]);
});

test('objects that cannot be watched are left exactly as they were', async (t) => {
  const { lines, reports } = await runProgram(`
    import { logRequests } from '@canonlog/core';
    const noop = () => {};
    const response = { emit: noop, writeHead: noop, write: noop, end: noop, getHeader: noop, setHeader: noop };
    for (const broken of [{ write: undefined }, { setHeader() { throw new Error('no'); } }]) {
      const [req, res] = [{ headers: {}, emit: noop }, { ...response, ...broken }];
      const state = () => [req, res].flatMap((one) => Reflect.ownKeys(one).map((key) => one[key]));
      const before = state();
      logRequests(() => console.log(JSON.stringify({
        same: state().length === before.length && state().every((value, at) => value === before[at]),
      })))(req, res);
    }`);
  hasLines(t, lines, [{ same: true }, { same: true }]);
  hasLines(t, reports, [{ msg: 'a request could not be recorded' }]);
});

test('a compressed body gives the cause too', async (t) => {
  const headers = { 'Content-Type': 'application/json', 'Content-Encoding': 'gzip' };
  const handler = logRequests((req, res) =>
    res.writeHead(502, headers).end(gzipSync('{"message":"no answer"}')),
  );
  t.like(await (await serve(t, handler)).line('/'), { error: { message: 'no answer' } });
});

test("a task's error hides the secrets of the request that started it", async (t) => {
  const app = express()
    .use(logger(), express.json())
    .post('/share/:token', (req, res) => {
      const fail = () => log.fail(new Error(`no ${req.params.token} for ${req.body.password}`));
      log.task('outer', () => log.task('inner', fail));
      res.end();
    });
  const { line, logged } = await serve(t, app);
  await line('/share/s3cr3t', { json: { password: 'correct-horse' } });
  hasLines(t, logged('inner'), [{ error: { message: `no ${FILTERED} for ${FILTERED}` } }]);
});

test("a session's id is never taken for its user's", async (t) => {
  const sessions = {
    '/auth': { auth: { id: 's-1', userId: 8 } },
    '/user': { user: { id: 's-1', userId: 8, expiresAt: new Date() } },
  };
  const app = express().use(
    logger(),
    (req, res) => (Object.assign(req, sessions[req.url]), res.end()),
  );
  const { line } = await serve(t, app);
  for (const path of Object.keys(sessions)) t.is((await line(path)).user_id, 8);
});

test('a word in the route hides nothing of the message, and closed_by is free on other lines', async (t) => {
  const handler = logRequests((req, res) => {
    log.route('/bearer');
    log.metadata({ closed_by: 'support' });
    res.end();
  });
  t.like(await (await serve(t, handler)).line('/bearer'), {
    msg: 'GET /bearer 200',
    closed_by: 'support',
  });
});

test("an outer logger's functions get its own context", async (t) => {
  const koa = new Koa().use(forKoa()).use((ctx) => (ctx.body = 'ok'));
  const handler = logRequests(koa.callback(), {
    user: (req) => req.socket.remoteFamily && req.httpVersion,
  });
  t.is((await (await serve(t, handler)).line('/')).user_id, '1.1');
});

test("a request's own API key is hidden as a segment of its path", async (t) => {
  const key = ['ff3ae9f58e0a5aff', '731902fceabdbea9'].join('');
  const { line } = await serve(
    t,
    logRequests((req, res) => res.end()),
  );
  t.like(await line(`/usage/${key}/daily`, { headers: { 'x-api-key': key } }), {
    path: `/usage/${FILTERED}/daily`,
  });
});

test("a copy of Mongoose's validation error shows no value", (t) => {
  const output = collect();
  log.error('invalid', {
    mode: { name: 'ValidatorError', kind: 'enum', path: 'mode', value: 'hush' },
  });
  hasLines(t, output.lines, [{ mode: { path: 'mode', value: FILTERED } }]);
});
