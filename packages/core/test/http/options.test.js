import { setTimeout as delay } from 'node:timers/promises';
import { json as readJson } from 'node:stream/consumers';
import { log, logRequests, recordedRequest } from '@canonlog/core';
import ava from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { serve } from '../../../../test/requests/serve.js';

const test = ava.serial;

/** Answers with the status that ends the path, or 200. */
function start(t, options, work = async () => {}, settings = {}) {
  const handler = logRequests(async (req, res) => {
    if (req.method === 'POST') req.body = await readJson(req);
    await work(req, res);
    res.writeHead(Number(/(?<=\/)\d{3}$/.exec(req.url)?.[0] ?? 200)).end();
  }, options);
  return serve(t, handler, settings);
}

/** Those of `paths` that get a line. */
async function loggedOf({ send, lines }, paths) {
  for (const path of [...paths, '/last/599']) await send(path);
  while ((await lines(1)).at(-1).status !== 599) await delay(2);
  return (await lines(1)).slice(0, -1).map(({ path }) => path);
}

test('a wrong option is refused at set-up, by name', (t) => {
  for (const [options, message] of [
    [{ skipp: [] }, /options\.skipp is not an option/],
    [{ skip: 'health' }, /options\.skip must be a path/],
    [{ level: 'loud' }, /options\.level must be one of/],
    [{ requestId: { header: 'a b' } }, /options\.requestId\.header/],
    [{ headers: 'accept' }, /options\.headers must be an array/],
    [{ omit: ['params.a'] }, /options\.omit\[0\] must be a whole field; scrub\.paths/],
    [{ omit: ['msg'] }, /options\.omit\[0\]/],
    [{ rename: { status: 'path' } }, /options\.rename\.status/],
    [{ sample: 10 }, /options\.sample must be a number from 0 to 1/],
    [{ sample: { '/a': NaN } }, /options\.sample\.\/a/],
    [{ slow: '1s' }, /options\.slow/],
    [{ debugOnError: { bytes: 0 } }, /options\.debugOnError\.bytes/],
  ]) {
    t.throws(() => logRequests(() => {}, options), { name: 'TypeError', message });
  }
});

test('skip takes paths, routes and patterns, and spares no failure', async (t) => {
  const skip = ['/health', '/users/:id', '/docs/*', /^\/assets\//g];
  const served = await start(t, { skip }, (req) => {
    if (req.url.startsWith('/users/')) req.route = '/users/:id';
  });
  const paths = [
    '/health',
    '/health/?a=1',
    '/healthy',
    '/users/7',
    '/docs/a/b',
    '/assets/a',
    '/assets/b',
    '/assets/404',
    '/assets/503',
  ];
  t.deepEqual(await loggedOf(served, paths), ['/healthy', '/assets/503']);
});

test('skip and level can decide by the outcome', async (t) => {
  const served = await start(t, {
    skip: (req, { status }) => status === 304,
    level: (req, { status }) => ({ 404: 'info', 410: 'none' })[status],
  });
  t.deepEqual(await loggedOf(served, ['/304', '/404', '/410', '/400']), ['/404', '/400']);
  hasLines(t, await served.lines(3), [{ level: 'info' }, { level: 'warning' }, { level: 'error' }]);
});

test('a line below the configured level is left out, and a failure is not', async (t) => {
  t.deepEqual(await loggedOf(await start(t, { level: 'debug' }), ['/', '/404']), ['/404']);
});

test('a request id of up to 128 visible characters is trusted', async (t) => {
  const { line } = await start(t);
  const idFor = async (id) => (await line('/', { headers: { 'x-request-id': id } })).request_id;
  t.is(await idFor('x'.repeat(128)), 'x'.repeat(128));
  for (const id of ['x'.repeat(129), '', 'é', 'a\tb', ['a', 'b']])
    t.regex(await idFor(id), /^[\da-f-]{36}$/);
});

test('requestId sets the header, the trust, the echo and the generator', async (t) => {
  async function exchange(requestId) {
    const { send, lines } = await start(t, { requestId });
    const { headers } = await send('/', { headers: { 'x-request-id': 'a', 'x-trace': 'b' } });
    return [(await lines(1))[0].request_id, headers['x-request-id'], headers['x-trace']];
  }
  t.deepEqual(await exchange({ header: 'X-Trace' }), ['b', undefined, 'b']);
  t.deepEqual(await exchange({ echo: false }), ['a', undefined, undefined]);
  t.deepEqual(await exchange({ trust: false, generate: () => 7 }), ['7', '7', undefined]);
  t.deepEqual(await exchange(false), [undefined, undefined, undefined]);
  t.regex((await exchange(() => 'a\r\nSet-Cookie: b'))[1], /^[\da-f-]{36}$/);
});

test('user_id appears when authentication sets it, and outlasts signing out', async (t) => {
  const { line, output } = await start(t, {}, (req) => {
    log.info('before');
    req.user = { sub: 'ada', email: 'ada@example.com' };
    log.info('after');
    req.user = null;
  });
  await line('/');
  t.deepEqual(
    output.lines.map((each) => each.user_id),
    [undefined, 'ada', 'ada'],
  );
  t.notRegex(output.texts.join(), /example/);
});

test('a user function that logs does not loop', async (t) => {
  const { line } = await start(t, { user: () => (log.info('asked'), 0) });
  t.is((await line('/')).user_id, 0);
});

test('metadata that only later middleware can give is on the request line', async (t) => {
  const metadata = (req) => ({ host: req.headers.host, tenant: req.tenant });
  const { line, logged, port } = await start(t, { metadata }, (req) => {
    log.info('inside');
    req.tenant = 'north';
  });
  t.like(await line('/'), { host: `127.0.0.1:${port}`, tenant: 'north' });
  t.is(logged('inside')[0].host, `127.0.0.1:${port}`);
});

test('metadata cannot replace a field of the line, and no key is there twice', async (t) => {
  const { line, output } = await start(t, {}, () => {
    log.metadata({ plan: 'free', status: 'paid', level: 'gold', aborted: 'no' });
    log.metadata({ plan: 'pro' });
  });
  const logged = await line('/');
  t.like(logged, {
    plan: 'pro',
    status: 200,
    _status: 'paid',
    level: 'info',
    _level: 'gold',
    _aborted: 'no',
  });
  t.is(output.texts[0], JSON.stringify(logged));
});

test('params can be switched off, listed or supplied, and are always scrubbed', async (t) => {
  const json = { sku: 'A-7', password: 'hunter2' };
  const paramsWith = async (params) =>
    (await (await start(t, { params })).line('/?page=2', { json })).params;
  t.is(await paramsWith(false), undefined);
  t.deepEqual(await paramsWith(['page', 'password', 'absent']), {
    page: '2',
    password: '[FILTERED]',
  });
  t.deepEqual(await paramsWith((req) => req.body), { sku: 'A-7', password: '[FILTERED]' });
});

test('a secret that params leaves out is still hidden in the error', async (t) => {
  const { line } = await start(t, { params: false }, (req) =>
    recordedRequest(req).fail(new Error(`${req.body.password} is too short`)),
  );
  t.is(
    (await line('/', { json: { password: 'hunter2' } })).error.message,
    '[FILTERED] is too short',
  );
});

test('a body without names, or a huge one, stays within the limit', async (t) => {
  const { line } = await start(t);
  t.deepEqual((await line('/', { json: [{ otp: 1 }] })).params, { body: [{ otp: '[FILTERED]' }] });
  const json = Object.fromEntries(
    Array.from({ length: 5000 }, (_, index) => [`k${index}`, 'x'.repeat(99)]),
  );
  const text = JSON.stringify((await line('/', { json })).params);
  t.true(text.length <= 4096);
  t.regex(text, /truncated/);
});

test('a secret path param hides its own segment only', async (t) => {
  const { line } = await start(
    t,
    {},
    (req) => {
      Object.assign(req, JSON.parse(req.headers['x-routing']));
    },
    { scrub: { keys: ['iban'] } },
  );
  for (const [path, route, params, expected] of [
    ['/reset/e', undefined, { token: 'e' }, '/reset/[FILTERED]'],
    ['/reset/reset', '/reset/:token', { token: 'reset' }, '/reset/[FILTERED]'],
    ['/reset/a%2Fb%20c/', '/reset/:token', { token: 'a/b c' }, '/reset/[FILTERED]/'],
    ['/keys/abc.json', undefined, { token: 'abc' }, '/keys/[FILTERED]'],
    ['/keys/a/b', '/keys/*secret', { secret: ['a', 'b'] }, '/keys/[FILTERED]/[FILTERED]'],
    ['/pay/DE02/7', '/pay/:iban/:id', { iban: 'changed', id: '7' }, '/pay/[FILTERED]/7'],
    ['/pin/0042', '/pin/:pin', { pin: 42 }, '/pin/[FILTERED]'],
    ['/pin/42', '{/:lang}/pin/:pin', { pin: 42 }, '/pin/[FILTERED]'],
  ]) {
    const headers = { 'x-routing': JSON.stringify({ route, params }) };
    t.is((await line(path, { headers })).path, expected);
  }
});

test('omit and rename apply to the ids on every line, and to the message', async (t) => {
  const options = { omit: ['path'], rename: { request_id: 'rid', duration_ms: 'ms' } };
  const { line, logged } = await start(t, options, () => log.info('inside'));
  const shaped = await line('/private', { headers: { 'x-request-id': 'a' } });
  t.like(shaped, {
    msg: 'GET 200',
    path: undefined,
    rid: 'a',
    request_id: undefined,
    duration_ms: undefined,
  });
  t.is(typeof shaped.ms, 'number');
  t.like(logged('inside')[0], { rid: 'a', request_id: undefined });
});

test('a secret header stays hidden when its field is renamed', async (t) => {
  const { line } = await start(t, { headers: ['cookie', 'x-absent'], rename: { headers: 'sent' } });
  t.deepEqual((await line('/', { headers: { cookie: 'a=1' } })).sent, { cookie: '[FILTERED]' });
});

test('of two loggers on one request, the later adds to the options of the first', async (t) => {
  const inner = logRequests((req, res) => res.end(), { level: 'notice', metadata: { inner: 1 } });
  const { line } = await serve(t, logRequests(inner, { omit: ['ip'], metadata: { outer: 1 } }));
  t.like(await line('/'), { level: 'notice', inner: 1, outer: 1, ip: undefined });
});
