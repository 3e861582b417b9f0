import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { configure } from '@canonlog/core';
import { log, logger } from '@canonlog/express';
import ava from 'ava';
import compression from 'compression';
import multer from 'multer';
import mocks from 'node-mocks-http';
import { collect, hasLines, until } from '../../../test/support/lines.js';
import { callbackPool, head, serve } from '../../../test/requests/serve.js';
import { VERSIONS, quietApp } from './versions.js';

const ok = (req, res) => res.send('ok');
const boom = (req, res, next) => next(new Error('boom'));

for (const [version, express] of VERSIONS) {
  const test = (name, run) => ava.serial(`${version}: ${name}`, run);
  const start = (options) => quietApp(express).use(logger(options));

  test("the first error is on the line, with the status of the application's handler", async (t) => {
    const app = start().get('/route', boom, (error, req, res, _next) => res.sendStatus(409));
    app.get('/app', boom).use((error, req, res, next) => next(new Error('replaced')));
    const { line } = await serve(
      t,
      app.use((error, req, res, _next) => res.sendStatus(422)),
    );
    t.like(await line('/route'), { status: 409, level: 'warning', error: { message: 'boom' } });
    t.like(await line('/app'), { status: 422, error: { message: 'boom' } });
  });

  test("Express prints an error after the request's line, and that has no secret either", async (t) => {
    const app = express().set('env', 'production').use(logger(), express.json());
    app.use((req, res, next) => next(new Error(`${req.body.password} is too weak`)));
    const { send, output } = await serve(t, app);
    configure({ console: true });
    t.teardown(() => configure({ console: false }));
    await send('/', { json: { password: 'correct-horse' } });
    await until(() => output.lines.length === 2);
    t.regex(output.lines.find((it) => it.module === 'console').msg, /\[FILTERED] is too weak/);
    t.notRegex(JSON.stringify(output.lines), /horse/);
  });

  test('an error that the application got over gives way to a later one', async (t) => {
    const app = start().use((req, res, next) => next(new Error('no token')));
    app.use((error, req, res, next) => next());
    const { line } = await serve(t, app.get('/fails', boom).get('/works', ok));
    t.like(await line('/fails'), { status: 500, error: { message: 'boom' } });
    t.like(await line('/works'), { status: 200, level: 'info', error: { message: 'no token' } });
  });

  test("the query is as the application's own parser has it", async (t) => {
    for (const [parser, params] of [
      ['simple', { 'a[b]': '1' }],
      ['extended', { a: { b: '1' } }],
      [(text) => ({ text }), { text: 'a[b]=1' }],
    ]) {
      const app = quietApp(express).set('query parser', parser).use(logger(), ok);
      t.deepEqual((await (await serve(t, app)).line('/?a[b]=1')).params, params);
    }
  });

  test('an error that nothing handles is on the line, wherever it comes from', async (t) => {
    const app = start().param('id', boom).get('/param/:id', ok).get('/decode/:name', ok);
    const { line } = await serve(
      t,
      app.get('/render', (req, res) => res.render('none')),
    );
    t.like(await line('/param/7'), { route: '/param/:id', error: { message: 'boom' } });
    t.like(await line('/decode/%E0'), { status: 400, error: { type: 'URIError' } });
    t.regex((await line('/render')).error.message, /engine/);
    app.get('/added', boom);
    t.like(await line('/added'), { error: { message: 'boom' } });
  });

  test("next('route') and next('router') are no errors", async (t) => {
    const router = express.Router().get('/', (req, res, next) => next('router'));
    const app = start()
      .use(router)
      .get('/', (req, res, next) => next('route'), boom);
    t.like(await (await serve(t, app.get('/', ok))).line('/'), { status: 200, error: undefined });
  });

  test('an error after the headers keeps the status that was sent', async (t) => {
    const app = start().get('/', (req, res, next) => res.write('a', () => boom(req, res, next)));
    const line = await (await serve(t, app)).line('/');
    t.like(line, { level: 'error', status: 200, aborted: undefined, error: { message: 'boom' } });
  });

  test('an oversized body and a preflight get their lines', async (t) => {
    const { line } = await serve(
      t,
      start()
        .use(express.json({ limit: 9 }))
        .post('/', ok),
    );
    const refused = await line('/', { json: { note: 'too long' } });
    t.like(refused, { status: 413, route: '/', error: { type: 'PayloadTooLargeError' } });
    t.like(await line('/', { method: 'OPTIONS' }), { msg: 'OPTIONS / 200' });
  });

  test('a password is hidden on success and on failure, and handlers still get it', async (t) => {
    const seen = [];
    const app = start().use(express.json(), express.urlencoded({ extended: true }));
    app.use((req, res, next) => {
      log.info('login', { body: req.body, headers: req.headers, req, res });
      seen.push([req.body.password, req.headers.cookie]);
      next(req.path === '/boom' ? new Error(`${req.body.password} is wrong`) : undefined);
    });
    const { line, output } = await serve(t, app.post('/', ok));
    const headers = { cookie: 'sid=c00kie' };
    const form = { ...headers, 'content-type': 'application/x-www-form-urlencoded' };
    for (const path of ['/', '/boom']) {
      for (const sent of [
        { json: { password: 'hunter2' }, headers },
        { body: 'password=hunter2', headers: form },
      ]) {
        t.deepEqual((await line(path, sent)).params, { password: '[FILTERED]' });
        t.deepEqual(seen.pop(), ['hunter2', 'sid=c00kie']);
      }
    }
    t.notRegex(output.texts.join(), /hunter2|c00kie/);
  });

  test('context holds on either side of a body reader that uses events', async (t) => {
    const reader = (req, res, next) => req.on('data', () => {}).on('end', next);
    for (const order of [
      [logger(), reader],
      [reader, logger()],
    ]) {
      const app = quietApp(express).use(
        order,
        (req, res) => (log.metadata({ user_id: 8 }), res.end()),
      );
      const server = createServer(app);
      const { open, lines } = await serve(t, server);
      const socket = open(head('POST /', 'Content-Length: 2'));
      await once(server, 'request');
      socket.write('ab');
      t.like((await lines(1))[0], { user_id: 8, status: 200 });
    }
  });

  test("middleware that goes on from a pool's callback does not bring another's context", async (t) => {
    const query = callbackPool(t);
    const app = start().use((req, res, next) => query(next));
    const { line } = await serve(
      t,
      app.use((req, res) => (log.metadata({ url: req.url }), res.end())),
    );
    for (const url of ['/first', '/second']) t.is((await line(url)).url, url);
  });

  test('a scope that middleware opens around the rest stays open', async (t) => {
    const app = start().use((req, res, next) => log.run({ tenant: 'north' }, next));
    const { line, logged } = await serve(
      t,
      app.use((req, res) => (log.info('inside'), res.end())),
    );
    const { request_id } = await line('/');
    hasLines(t, logged('inside'), [{ tenant: 'north', request_id }]);
  });

  test('an upload keeps the context, and shows its fields but not its file', async (t) => {
    const app = start().post('/', multer().single('photo'), (req, res) => {
      log.metadata({ size: req.file.size });
      res.end();
    });
    const form = new FormData();
    form.set('password', 'hunter2');
    form.set('photo', new Blob([Buffer.alloc(500_000)]));
    const encoded = new Response(form);
    const headers = Object.fromEntries(encoded.headers);
    const body = Buffer.from(await encoded.arrayBuffer());
    const line = await (await serve(t, app)).line('/', { headers, body });
    t.is(line.size, 500_000);
    t.deepEqual(line.params, { password: '[FILTERED]' });
  });

  test('bytes are counted after compression, if the logger comes first', async (t) => {
    const text = 'abc'.repeat(9000);
    for (const first of [true, false]) {
      const app = quietApp(express).use(
        first ? [logger(), compression()] : [compression(), logger()],
      );
      const { send, lines } = await serve(
        t,
        app.use((req, res) => res.send(text)),
      );
      const { bytes, headers } = await send('/', { headers: { 'accept-encoding': 'gzip' } });
      t.is(gunzipSync(bytes).toString(), text);
      const expected = {
        bytes: first ? bytes.length : text.length,
        request_id: headers['x-request-id'],
      };
      t.like((await lines(1))[0], { ...expected, status: 200, aborted: undefined });
    }
  });

  test('a static file has its size, and its range or cached answer too', async (t) => {
    const { send, line } = await serve(t, start().use(express.static(import.meta.dirname)));
    const { bytes, headers } = await send('/versions.js');
    t.like(await line('/versions.js'), { bytes: bytes.length, route: undefined });
    t.like(await line('/versions.js', { headers: { range: 'bytes=0-4' } }), {
      status: 206,
      bytes: 5,
    });
    t.like(await line('/versions.js', { headers: { 'if-none-match': headers.etag } }), {
      status: 304,
      bytes: 0,
    });
  });

  test('logger refuses to be the middleware itself', async (t) => {
    const { send } = await serve(t, quietApp(express).use(logger));
    t.regex((await send('/')).text, /logger\(\), with its call/);
  });

  test("the plugin takes one of the ten frames of a handler's stack", async (t) => {
    let stack;
    const app = start().use(express.json());
    app.get('/', (req, res) => (({ stack } = new Error('here')), res.end()));
    await (await serve(t, app)).line('/');
    t.is(stack.match(/packages.(?:core|express).dist/g).length, 1, stack);
  });

  test('a body that is passed to next and sent as a 200 is no error', async (t) => {
    const app = start().get('/:name', (req, res, next) => next({ name: req.params.name }));
    app.use((body, req, res, next) => {
      if (body.name === 'broken') return boom(req, res, next);
      res.status(body.name === 'missing' ? 404 : 200).json(body);
    });
    const { line } = await serve(t, app);
    t.like(await line('/left-pad'), { status: 200, level: 'info', error: undefined });
    t.truthy((await line('/missing')).error);
    t.like(await line('/broken'), { status: 500, error: { message: 'boom' } });
  });

  test('a user who signs out before any line is still on it', async (t) => {
    const signIn = (req, res, next) => ((req.user = { id: 8 }), next());
    const signOut = (req, res) => ((req.user = null), res.end());
    const app = start().get('/route', signIn, signOut).use(signIn).get('/app', signOut);
    const { line } = await serve(t, app);
    for (const path of ['/route', '/app']) t.is((await line(path)).user_id, 8);
  });

  test('the claims that token middleware leaves give the user, and a bare token none', async (t) => {
    const app = start().use(
      express.json(),
      (req, res) => (Object.assign(req, req.body), res.end()),
    );
    const { line } = await serve(t, app);
    for (const json of [
      { auth: { sub: 'ada' } },
      { auth: { header: { alg: 'HS256' }, payload: { sub: 'ada' } } },
      { oidc: { user: { sub: 'ada' } } },
      { kauth: { grant: { access_token: { content: { sub: 'ada' } } } } },
      { remote_user: { name: 'ada', groups: [] } },
    ]) {
      t.is((await line('/', { json })).user_id, 'ada');
    }
    t.is((await line('/', { json: { auth: 'the-token' } })).user_id, undefined);
  });

  test('mocks of a request and a response get the answer that they get without the logger', async (t) => {
    collect();
    async function answerOf(app, options) {
      app.get('/orders/:id', (req, res) => res.status(201).json(req.params));
      const { req, res } = mocks.createMocks({ method: 'GET', url: '/orders/7' }, options);
      app(req, res);
      await until(() => res._isEndCalled());
      return [res.statusCode, res._getData()];
    }
    for (const options of [undefined, { eventEmitter: EventEmitter }]) {
      t.deepEqual(await answerOf(quietApp(express), options), [201, '{"id":"7"}']);
      t.deepEqual(await answerOf(start(), options), [201, '{"id":"7"}']);
    }
  });

  test('ip follows trust proxy', async (t) => {
    const headers = { 'x-forwarded-for': 'junk, 192.0.2.1' };
    for (const [trust, ip] of [
      [false, '127.0.0.1'],
      [1, '192.0.2.1'],
    ]) {
      const { line } = await serve(t, start().set('trust proxy', trust).use(ok));
      t.is((await line('/', { headers })).ip, ip);
    }
  });
}
