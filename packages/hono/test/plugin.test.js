import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { logFetch, logRequests } from '@canonlog/core';
import { log, logger } from '@canonlog/hono';
import { getRequestListener } from '@hono/node-server';
import ava from 'ava';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import { HTTPException } from 'hono/http-exception';
import { jwt, sign } from 'hono/jwt';
import { Hono as QuickHono } from 'hono/quick';
import { requestId } from 'hono/request-id';
import { stream, streamSSE } from 'hono/streaming';
import { Hono as TinyHono } from 'hono/tiny';
import { validator } from 'hono/validator';
import { watchObjects } from '../../../test/support/garbage.js';
import { collect, hasLines, until } from '../../../test/support/lines.js';

const IS_5 = process.env.FIXTURE === 'hono5';
const fromFixture = createRequire(new URL('../../../fixtures/hono5/index.js', import.meta.url));

function mountAt(app, path, handler) {
  if (IS_5) return app.all(`${path}/*`, fromFixture('hono/mount').mount(handler));
  // Hono 4.8 cuts a path with params at the wrong place.
  if (process.env.FIXTURE !== 'hono4' || !path.includes(':')) return app.mount(path, handler);
  const start = new RegExp(path.replace(/:\w+/, '[^/]+'));
  return app.mount(path, handler, {
    replaceRequest: (request) => new Request(request.url.replace(start, ''), request),
  });
}

const test = ava.serial;
const ok = (c) => c.text('ok');
const logged = (options) => new Hono().use(logger(options));
const throwing = (value) => () => {
  throw value;
};

async function listen(t, listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

for (const [preset, App] of Object.entries({ Hono, QuickHono, TinyHono })) {
  test(`${preset}: a secret in a path is hidden when its route is not reached`, async (t) => {
    const output = collect();
    const app = new App().use(logger(), cors());
    app.use((c, next) => (c.req.query('deny') ? c.body(null, 401) : next()));
    app.route('/account', new App().get('/reset/:token', ok)).get('/invite/:token/', ok);
    await app.request('/account/reset/opensesame?deny=1');
    await app.request('/account/reset/opensesame', { method: 'DELETE' });
    await app.request('/account/reset/opensesame', { method: 'OPTIONS' });
    await app.request('/account/reset/opensesame/');
    await app.request('/account/reset/opensesame/logo.png');
    await app.request('/invite/opensesame');
    const path = '/account/reset/[FILTERED]';
    hasLines(t, output.lines, [
      { status: 401, path, route: '/account/reset/:token' },
      { status: 404, path, route: undefined },
      { status: 204, path, route: undefined },
      { path: `${path}/` },
      { path: `${path}/logo.png` },
      { path: '/invite/[FILTERED]' },
    ]);
    t.notRegex(output.texts.join(), /opensesame/);
  });
}

test('the route is the one that answered, not middleware before or after it', async (t) => {
  const output = collect();
  const pass = (c, next) => next();
  const app = logged().use('/api/*', pass);
  app.route('/api', new Hono().onError(ok).use(pass).get('/items/:id{[0-9]+}', pass, ok));
  app.use('/static/*', (c, _next) => c.text('file'));
  app.use(pass);
  for (const path of ['/api/items/7', '/api/none', '/static/a.css']) await app.request(path);
  await logged().get('*', ok).request('/page');
  hasLines(t, output.lines, [
    { route: '/api/items/:id{[0-9]+}', params: { id: '7' } },
    { route: undefined, status: 404 },
    { route: '/static/*' },
    { route: '/*' },
  ]);
});

test('a mount has the whole route, whatever else would have matched', async (t) => {
  const output = collect();
  for (const later of ['*', '/:page{.+}']) {
    const app = new Hono().basePath('/v1').use(logger());
    mountAt(app, '/auth', logged().get('/reset/:token', ok).fetch).get(later, ok);
    await app.request('/v1/auth/reset/opensesame');
  }
  const line = { route: '/v1/auth/reset/:token', path: '/v1/auth/reset/[FILTERED]' };
  hasLines(t, output.lines, [line, line]);
  t.notRegex(output.texts.join(), /opensesame/);
});

test('the line has the real error, whoever answers it', async (t) => {
  const output = collect();
  const app = logged();
  app.onError((error, c) => c.json({ message: 'sorry' }, error.status ?? 500));
  app.get('/error', throwing(new RangeError('no stock')));
  app.get('/http', throwing(new HTTPException(403, { message: 'not yours' })));
  app.get('/text', throwing('just text'));
  app.get('/forgot', () => {});
  const sub = new Hono().onError((error, c) => c.body(null, 502));
  app.route('/sub', sub.get('/', throwing(new Error('upstream'))));
  for (const path of ['/error', '/http', '/sub', '/forgot']) await app.request(path);
  // Hono 5 answers what is no Error too.
  const outcome = await app.request('/text').then(({ status }) => status, String);
  t.is(outcome, IS_5 ? 500 : 'just text');
  hasLines(t, output.lines, [
    { status: 500, error: { type: 'RangeError', message: 'no stock' } },
    { status: 403, level: 'warning', error: { message: 'not yours' } },
    { status: 502, error: { message: 'upstream' } },
    { status: 500, error: { message: 'no handler gave a Response or awaited next()' } },
    { status: 500, route: '/text', error: { message: 'just text' } },
  ]);
});

test('params have the body that a handler or a validator parsed, and no other', async (t) => {
  const output = collect();
  const app = logged().use(bodyLimit({ maxSize: 1000 }));
  app.post('/json', async (c) => c.json(await c.req.json()));
  app.post('/form', async (c) => c.json(await c.req.parseBody()));
  app.post('/valid', validator('form', Object), ok).post('/unread', ok);
  const fields = { note: 'hi', password: 'hunter2' };
  const send = (path, body) => app.request(path, { method: 'POST', body });
  t.deepEqual(await (await send('/json', JSON.stringify(fields))).json(), fields);
  for (const path of ['/form', '/valid', '/unread']) await send(path, new URLSearchParams(fields));
  const params = { note: 'hi', password: '[FILTERED]' };
  hasLines(t, output.lines, [{ params }, { params }, { params }, { params: undefined }]);
});

test('params have a body that a library read from the raw Request', async (t) => {
  const output = collect();
  const app = logged().post('/', async (c) => c.json(await c.req.raw.json()));
  const init = { method: 'POST', body: '{"note":"hi"}' };
  await app.request('/', init);
  await fetch(await listen(t, getRequestListener(app.fetch)), init);
  await until(() => output.lines.length >= 2);
  hasLines(t, output.lines, [{ params: { note: 'hi' } }, { params: { note: 'hi' } }]);
});

test('an application on another copy of Hono has its route', async (t) => {
  const output = collect();
  const other = createRequire(new URL('../../../package.json', import.meta.url))('hono');
  t.not(other.Hono, Hono);
  await new other.Hono().use(logger()).get('/reset/:token', ok).request('/reset/opensesame');
  hasLines(t, output.lines, [{ route: '/reset/:token', path: '/reset/[FILTERED]' }]);
});

test('a request to oneself has its own line, however like the first it is', async (t) => {
  const output = collect();
  const app = logged().get('/', ok);
  const again = (c, path) => app.request(path, { headers: c.req.raw.headers }, c.env);
  app.get('/home', (c) => again(c, '/'));
  app.get('/v2/items', (c) => again(c, '/items'));
  app.get('/items', (c) => (c.req.query('page') ? ok(c) : again(c, '/items?page=1')));
  for (const path of ['/home', '/v2/items']) await (await app.request(path)).text();
  const routes = ['/', '/home', '/items', '/items', '/v2/items'];
  hasLines(
    t,
    output.lines,
    routes.map((route) => ({ route, path: route })),
  );
});

test('the user comes from hono/jwt, and options get the context', async (t) => {
  const output = collect();
  const app = logged({ metadata: (c) => ({ tenant: c.req.header('x-tenant') }) });
  app.use(jwt({ secret: 'made up', alg: 'HS256' })).get('/', (c) => (log.info('in'), ok(c)));
  const authorization = `Bearer ${await sign({ sub: 'ada' }, 'made up')}`;
  await app.request('/', { headers: { authorization, 'x-tenant': 'north' } });
  const who = { user_id: 'ada', tenant: 'north' };
  hasLines(t, output.lines, [who, { ...who, status: 200 }]);
});

test('an id from hono/request-id is the line’s', async (t) => {
  const output = collect();
  const app = new Hono().use(requestId({ generator: () => 'hono-1' }), logger()).get('/', ok);
  t.is((await app.request('/')).headers.get('x-request-id'), 'hono-1');
  hasLines(t, output.lines, [{ request_id: 'hono-1' }]);
});

test('a redirect, an event stream and a HEAD keep their answers', async (t) => {
  const output = collect();
  const app = logged().get('/moved', () => Response.redirect('http://shop.test/', 301));
  app.get('/events', (c) => streamSSE(c, (events) => events.writeSSE({ data: 'hi' })));
  const { headers } = await app.request('/moved');
  t.is(headers.get('location'), 'http://shop.test/');
  t.is(await (await app.request('/events')).text(), 'data: hi\n\n');
  await app.request('/events', { method: 'HEAD' });
  hasLines(t, output.lines, [
    { status: 301, request_id: headers.get('x-request-id') },
    { status: 200, bytes: 10, aborted: undefined },
    { method: 'HEAD', route: '/events', bytes: 0, aborted: undefined },
  ]);
});

test("the error of a stream's callback is on the line, although Hono catches it", async (t) => {
  const output = collect();
  const write = Reflect.get(process.stderr, 'write');
  let printed = '';
  process.stderr.write = (text) => (printed += text);
  t.teardown(() => (process.stderr.write = write));
  const failLater = async (body) => {
    await body.write('data: one\n\n');
    throw new RangeError('cursor lost');
  };
  const app = logged();
  app.get('/events', (c) => streamSSE(c, failLater));
  app.get('/rows', (c) => stream(c, failLater));
  app.get('/at-once', (c) => streamSSE(c, throwing(new RangeError('cursor lost'))));
  app.get('/declared', (c) => streamSSE(c, failLater, log.fail));
  app.get('/handled', (c) => streamSSE(c, failLater, () => {}));
  app.get('/fine', (c) => streamSSE(c, async () => console.error(new Error('only printed'))));
  for (const path of ['/events', '/rows', '/at-once', '/declared', '/handled', '/fine'])
    await (await app.request(path)).text();
  const failed = { status: 200, error: { type: 'RangeError' }, errors: undefined };
  hasLines(t, output.lines, [
    ...Array(4).fill(failed),
    { level: 'error', error: { message: 'cursor lost' } },
    { level: 'info', error: undefined },
  ]);
  t.regex(printed, /RangeError: cursor lost/);
});

test('a cache in front of a route has that route, and the user of the session', async (t) => {
  const output = collect();
  const app = logged().use('/api/*', (c, _next) => (c.set('session', { userId: 7 }), ok(c)));
  await app.get('/api/items/:id', ok).request('/api/items/3');
  hasLines(t, output.lines, [{ route: '/api/items/:id', params: { id: '3' }, user_id: 7 }]);
});

for (const onNode of [false, true]) {
  test(`stacked loggers give one line${onNode ? ', on Node' : ''}`, async (t) => {
    const output = collect();
    const app = logged({ user: (c) => c.req.param('org') ?? c.req.method }).use(logger());
    app.route('/routed', logged().get('/:id', ok));
    mountAt(app, '/orgs/:org', logged().get('/reset/:token', ok).fetch);
    mountAt(
      app,
      '/keys/:secret',
      logFetch(() => new Response('ok')),
    );
    app.get('/self', (c) => app.request('/routed/2', {}, c.env));
    const handler = logFetch(app.fetch, { params: true, level: ({ url }) => url && 'notice' });
    const origin = onNode && (await listen(t, logRequests(getRequestListener(handler))));
    for (const path of ['/routed/1', '/orgs/north/reset/opensesame', '/keys/opensesame/a', '/self'])
      await (
        await (onNode ? fetch(origin + path) : handler(new Request(`http://h${path}`)))
      ).text();
    await until(() => output.lines.length >= 5);
    hasLines(t, output.lines, [
      { route: '/routed/:id', level: 'notice', user_id: 'GET' },
      // In Hono 5, `param` answers for the middleware itself once its `next` has returned.
      {
        route: '/orgs/:org/reset/:token',
        path: '/orgs/north/reset/[FILTERED]',
        user_id: IS_5 ? 'GET' : 'north',
      },
      { route: '/keys/:secret/*', path: '/keys/[FILTERED]/a' },
      { route: '/routed/:id', path: '/routed/2' },
      { route: '/self' },
    ]);
  });

  test(`a timer keeps nothing of its request${onNode ? ', on Node' : ''}`, async (t) => {
    const output = collect();
    const { watch, survivors } = watchObjects();
    let timer;
    t.teardown(() => clearTimeout(timer));
    const app = logged().post('/', async (context) => {
      timer = setTimeout(ok, 600_000);
      const response = context.json(await context.req.json());
      watch({ context, request: context.req.raw, response });
      return response;
    });
    const origin = onNode && (await listen(t, getRequestListener(app.fetch)));
    const init = { method: 'POST', body: '{}' };
    const visit = async () =>
      (await (onNode ? fetch(origin, init) : app.request('/', init))).text();
    await visit();
    await until(() => output.lines.length);
    t.deepEqual(await survivors(), []);
  });
}

test('logger without its call is refused', async (t) => {
  const app = new Hono().use(logger).onError((error, c) => c.text(error.message));
  t.regex(await (await app.get('/', ok).request('/')).text(), /logger\(\), with its call/);
});
