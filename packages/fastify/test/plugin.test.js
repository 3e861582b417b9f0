import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logger } from '@canonlog/fastify';
import ava from 'ava';
import Fastify from 'fastify';
import { callbackPool, serve } from '../../../test/requests/serve.js';
import { collect, hasLines, until } from '../../../test/support/lines.js';
import { secondCopy } from '../../../test/support/second-copy.js';

const IS_4 = process.env.FIXTURE === 'fastify4';

const test = ava.serial;
const ok = async () => 'ok';
const boom = async () => {
  throw new Error('boom');
};
const start = async (t, app) => serve(t, (await app.ready()).server);

test('inject() gets its line before it resolves', async (t) => {
  const output = collect();
  const app = Fastify().register(logger());
  app.post('/orders/:id', async () => (log.metadata({ plan: 'pro' }), 'héllo')).get('/boom', boom);
  app.get('/stream', async () => Readable.from(['ab', 'c']));
  const answer = await app.inject({
    method: 'POST',
    url: '/orders/7?page=2',
    payload: { password: 'x' },
  });
  for (const url of ['/boom', '/stream', '/nowhere']) await app.inject(url);
  t.is(answer.body, 'héllo');
  t.is(output.lines.length, 4);
  hasLines(t, output.lines, [
    {
      msg: 'POST /orders/:id 200',
      request_id: answer.headers['x-request-id'],
      plan: 'pro',
      params: { id: '7', page: '2', password: '[FILTERED]' },
      bytes: 6,
      ip: '127.0.0.1',
      aborted: undefined,
    },
    { msg: 'GET /boom 500', error: { message: 'boom' } },
    { msg: 'GET /stream 200', bytes: 3, aborted: undefined },
    { msg: 'GET /nowhere 404', params: undefined },
  ]);
});

test('routes of every scope are covered, also those from before the plugin', async (t) => {
  const app = Fastify().get('/early', ok);
  app.register(async (child) => child.get('/:id', ok), { prefix: '/before' }).register(logger());
  const { line } = await start(t, app);
  t.is((await line('/early')).route, '/early');
  t.is((await line('/before/7')).route, '/before/:id');
});

test('answers that no hook sees get their lines, without the secret in the path', async (t) => {
  const app = Fastify().register(
    logger({ metadata: (request) => ({ host: request.headers.host }) }),
  );
  const { send, lines, port } = await start(t, app.get('/reset/:token', ok));
  for (const [index, [tail, status]] of [
    ['%E0', 400],
    ['x'.repeat(200), IS_4 ? 404 : 414],
  ].entries()) {
    const { headers, bytes } = await send(`/reset/s3cr3t${tail}?page=2`);
    const line = (await lines(index + 1))[index];
    t.like(line, { status, path: '/reset/[FILTERED]', params: { page: '2' }, bytes: bytes.length });
    t.like(line, {
      request_id: headers['x-request-id'],
      ip: '127.0.0.1',
      host: `127.0.0.1:${port}`,
    });
  }
});

test('a request that is refused while the server closes gets its line', async (t) => {
  let served;
  const app = Fastify().register(logger()).get('/', ok);
  app.addHook('preClose', async () => {
    t.like(await served.line('/'), { status: 503, level: 'error' });
  });
  served = await start(t, app);
  await app.close();
});

test('such answers are logged on each address of localhost', async (t) => {
  const output = collect();
  const app = Fastify().register(logger()).get('/:id', ok);
  await app.listen({ host: 'localhost', port: 0 });
  t.teardown(() => app.close());
  const addresses = app.addresses();
  for (const { address: host, port } of addresses) {
    const [response] = await once(get({ host, port, path: '/%E0', agent: false }), 'response');
    response.resume();
  }
  await until(() => output.texts.length >= addresses.length);
  t.deepEqual(
    output.lines.map(({ status, ip }) => [status, ip]),
    addresses.map(({ address }) => [400, address]),
  );
});

test('a secret path param is hidden when the method is wrong or a hook refuses', async (t) => {
  const app = Fastify().register(logger()).options('*', ok);
  app.post('/reset/:token', { onRequest: async (request, reply) => reply.code(401).send() }, ok);
  const { line } = await start(t, app);
  for (const method of ['POST', 'GET', 'OPTIONS']) {
    const logged = await line('/reset/s3cr3t', { method });
    t.is(logged.path, '/reset/[FILTERED]');
    t.notRegex(JSON.stringify(logged), /s3cr3t/);
  }
});

test("a percent-encoded secret is hidden in a catch-all route's param", async (t) => {
  const app = Fastify().register(logger()).options('*', ok).post('/reset/:token', ok);
  const { line } = await start(t, app);
  t.like(await line('/reset/s3cr3t%2Bx%3D', { method: 'OPTIONS' }), {
    path: '/reset/[FILTERED]',
    params: undefined,
  });
});

test('a hook from before the plugin that ends the request does not cost the line', async (t) => {
  const app = Fastify().addHook('onRequest', async (request, reply) =>
    request.query.boom ? boom() : reply.code(401).send('who?'),
  );
  const { line } = await start(t, app.register(logger()).get('/:id', ok));
  t.like(await line('/7'), { status: 401, route: '/:id', bytes: 4 });
  t.like(await line('/7?boom=1'), { status: 500, error: { message: 'boom' } });
});

test("errors keep the status of the application's handler, or of validation", async (t) => {
  const app = Fastify({ bodyLimit: 20 }).register(logger());
  app.post('/', { schema: { body: { type: 'object', required: ['sku'] } } }, ok);
  app.get('/handled', { errorHandler: (error, request, reply) => reply.code(409).send() }, boom);
  const { line } = await start(t, app);
  t.like(await line('/handled'), { status: 409, error: { message: 'boom' } });
  t.like(await line('/', { json: {} }), { status: 400, error: { code: 'FST_ERR_VALIDATION' } });
  t.like(await line('/', { json: { sku: 'x'.repeat(30) } }), { status: 413, route: '/' });
});

test('a body that fails midway is an error, for each kind of stream', async (t) => {
  async function* rows() {
    yield Buffer.from('first');
    await delay(5);
    throw new Error('cursor lost');
  }
  const app = Fastify().register(logger());
  app.get('/node', async () => Readable.from(rows()));
  app.get('/web', async () => ReadableStream.from(rows()));
  app.get('/response', async () => new Response(ReadableStream.from(rows())));
  const { line } = await start(t, app);
  for (const path of ['/node', '/web', '/response']) {
    t.like(await line(path), {
      level: 'error',
      status: 200,
      aborted: undefined,
      error: { message: 'cursor lost' },
    });
  }
});

test("a hook that goes on from a pool's callback does not bring another's context", async (t) => {
  const query = callbackPool(t);
  const app = Fastify();
  await app.register(logger());
  app.addHook('onRequest', (request, reply, done) => query(done));
  const { line } = await start(
    t,
    app.get('/:id', async ({ url }) => (log.metadata({ url }), 'ok')),
  );
  for (const url of ['/first', '/second']) t.is((await line(url)).url, url);
});

test('the path is the one that was sent, and ip follows trustProxy', async (t) => {
  const app = Fastify({ trustProxy: true, rewriteUrl: () => '/new' }).register(logger());
  const { line } = await start(t, app.get('/new', ok));
  const headers = { 'x-forwarded-for': '192.0.2.1' };
  t.like(await line('/old', { headers }), { path: '/old', route: '/new', ip: '192.0.2.1' });
});

test('a plugin that is registered again, from either build, adds no line', async (t) => {
  const other = secondCopy('@canonlog/fastify');
  const app = Fastify().register(logger()).register(logger());
  app.register(async (child) => child.register(other.logger({ level: 'notice' })).get('/:id', ok));
  const { line } = await start(t, app);
  t.like(await line('/7'), { level: 'notice', route: '/:id' });
  t.like(await line('/%E0'), { status: 400 });
});

test('logger refuses to be the plugin itself', (t) => {
  t.throws(() => logger(Fastify()), { message: /logger\(\), with its call/ });
});

test('options given to register() are refused, and not ignored', async (t) => {
  await t.throwsAsync(async () => await Fastify().register(logger(), { params: false }), {
    message: /give params to logger\(\)/,
  });
  await t.notThrowsAsync(async () => await Fastify().register(logger(), { prefix: '/api' }));
});

test('a route with constraints hides its token on a preflight and a wrong method', async (t) => {
  const app = Fastify().register(logger()).options('*', ok);
  app.post('/versioned/:token', { constraints: { version: '1.2.0' } }, ok);
  app.post('/hosted/:token', { constraints: { host: 'auth.shop.test' } }, ok);
  app.post('/both/:token', { constraints: { host: /\.shop\.test$/, version: '2.0.0' } }, ok);
  app.post('/plain/:token', ok);
  const { line, output } = await start(t, app);
  for (const name of ['versioned', 'hosted', 'both', 'plain']) {
    for (const method of ['OPTIONS', 'GET']) {
      const logged = await line(`/${name}/s3cr3t`, { method, headers: { host: 'eu.shop.test' } });
      t.is(logged.path, `/${name}/[FILTERED]`);
    }
  }
  t.notRegex(output.texts.join(), /s3cr3t/);
});

test("the last of a route's own hooks cannot bring another's context either", async (t) => {
  const query = callbackPool(t);
  const app = Fastify().register(logger());
  const preHandler = (request, reply, done) => query(done);
  app.get('/:id', { preHandler }, async ({ url }) => (log.metadata({ url }), 'ok'));
  const { line } = await start(t, app);
  for (const url of ['/first', '/second']) t.is((await line(url)).url, url);
});

test('a user who signs out before any line is still on it', async (t) => {
  const signIn = async (request) => void (request.user = { sub: 'ada' });
  const signOut = async (request) => ((request.user = null), 'ok');
  const app = Fastify().register(logger());
  const hooks = ['onRequest', 'preValidation', 'preHandler'];
  for (const hook of hooks) app.get(`/${hook}`, { [hook]: signIn }, signOut);
  const { line } = await start(t, app);
  for (const hook of hooks) t.is((await line(`/${hook}`)).user_id, 'ada');
});

test('with log as its loggerInstance, a request has one line, and no line its URL', async (t) => {
  const output = collect({ level: 'debug' });
  const app = Fastify(IS_4 ? { logger: log } : { loggerInstance: log }).register(logger());
  app
    .get('/boom/:token', boom)
    .get('/twice/:token', (request, reply) => void reply.send('a').send('b'));
  app.get(
    '/ok/:token',
    async (request) => (request.log.info({ sku: 'A-7' }, 'request completed'), 'ok'),
  );
  app.get('/late/:token', { onResponse: boom }, ok);
  app.get('/quiet/:token', { logLevel: 'warn' }, async (request) => {
    request.log.info('hidden');
    request.log.warn('shown');
    return 'ok';
  });
  const errorHandler = () => Promise.reject(new Error('from the handler'));
  app.get('/replaced/:token', { errorHandler }, boom);
  const linesOf = async (name, count, method) => {
    output.texts.length = 0;
    const { headers } = await app.inject({ url: `/${name}/s3cr3t`, method });
    await until(() => output.texts.length >= count);
    t.notRegex(output.texts.join(), /s3cr3t/);
    for (const line of output.lines) t.is(line.request_id, headers['x-request-id']);
    return output.lines;
  };
  hasLines(t, await linesOf('ok', 2), [{ msg: 'request completed', sku: 'A-7' }, { status: 200 }]);
  hasLines(t, await linesOf('ok', 1, 'PUT'), [{ status: 404 }]);
  hasLines(t, await linesOf('boom', 1), [{ status: 500, error: { message: 'boom' } }]);
  hasLines(t, await linesOf('twice', 2), [
    { status: 200 },
    { level: 'warning', msg: 'Reply was already sent; is a "return reply" missing?' },
  ]);
  hasLines(t, await linesOf('replaced', 2), [
    { level: 'error', error: { message: 'from the handler' } },
    { status: 500, error: { message: 'boom' } },
  ]);
  hasLines(t, await linesOf('quiet', 2), [{ msg: 'shown' }, { status: 200 }]);
  const late = await linesOf('late', 2);
  t.deepEqual(
    late.flatMap(({ error }) => error?.message ?? []),
    ['boom'],
  );
});
