// The options that a move from pino-http and a privacy review need, on real frameworks.
import { log } from '@canonlog/core';
import { logger } from '@canonlog/express';
import { logger as koaLogger } from '@canonlog/koa';
import ava from 'ava';
import express from 'express';
import session from 'express-session';
import Koa from 'koa';
import { hasLines } from '../support/lines.js';
import { runProgram } from '../support/program.js';
import { FRAMEWORKS } from './frameworks.js';
import { callbackPool, serve } from './serve.js';

const test = ava.serial;

const refuse = (status) => {
  throw Object.assign(new Error('refused'), { status });
};

for (const [name, create] of FRAMEWORKS) {
  test(`${name}: params can be names alone, always or unless something went wrong`, async (t) => {
    function work({ url }) {
      if (url.includes('declare')) log.fail(new Error('declined'));
      return url.includes('refuse') ? refuse(422) : 'ok';
    }
    const paramsAt = async (options, path) =>
      (await (await serve(t, await create(options, work))).line(path)).params;
    t.deepEqual(await paramsAt({ params: 'keys' }, '/run/refuse?prompt=hi'), ['id', 'prompt']);
    t.deepEqual(await paramsAt({ params: 'failed' }, '/run/7?prompt=hi'), ['id', 'prompt']);
    for (const [id, slow] of [['refuse'], ['declare'], ['7', 0]]) {
      t.deepEqual(await paramsAt({ params: 'failed', slow }, `/run/${id}?q=hi`), { id, q: 'hi' });
    }
  });

  test(`${name}: fields are asked at the end, for the request's own line alone`, async (t) => {
    let role = 'anonymous';
    const fields = (_context, { status }) => ({ role, status, token: 'blue-kettle' });
    const work = () => ((role = 'admin'), log.info('inside'), 'ok');
    const { line, logged } = await serve(t, await create({ fields }, work));
    t.like(await line('/run/7'), { role: 'admin', _status: 200, token: '[FILTERED]' });
    hasLines(t, logged('inside'), [{ role: undefined }]);
  });

  test(`${name}: log.fail under a 200 is marked as failed, and no other line is`, async (t) => {
    const work = ({ url }) => (url === '/run/500' ? refuse(500) : (log.fail('declined'), 'ok'));
    const { line } = await serve(t, await create({}, work));
    t.like(await line('/run/200'), { status: 200, failed: true });
    t.like(await line('/run/500'), { status: 500, failed: undefined });
  });

  test(`${name}: an expected 4xx keeps only the application's frames`, async (t) => {
    const { line } = await serve(t, await create({}, ({ url }) => refuse(Number(url.slice(5)))));
    const [expected, unexpected] = [await line('/run/401'), await line('/run/500')];
    t.regex(expected.error.stack, /^Error: refused\n {4}at refuse .*options\.test\.js/);
    t.notRegex(expected.error.stack, /node_modules|node:/);
    // Without a framework, the stack has no library's frames to keep.
    if (name !== 'node:http') t.regex(unexpected.error.stack, /node_modules|node:/);
  });

  test(`${name}: with requestLog, req.log belongs to its request in any callback`, async (t) => {
    const pool = callbackPool(t);
    const work = (req) =>
      new Promise((resolve) =>
        pool(() => {
          req.log.child({ part: 'cart' }).info({ url: req.url }, 'inside');
          req.log.setBindings({ plan: 'pro' });
          resolve('ok');
        }),
      );
    const { line, logged } = await serve(t, await create({ requestLog: true }, work));
    const lines = [await line('/run/1'), await line('/run/2')];
    hasLines(t, lines, [{ plan: 'pro' }, { plan: 'pro' }]);
    hasLines(
      t,
      logged('inside'),
      lines.map(({ request_id, path }) => ({ request_id, url: path, part: 'cart' })),
    );
  });
}

test('without requestLog, an existing req.log is left alone', async (t) => {
  const app = express().use((req, res, next) => ((req.log = 'theirs'), next()), logger());
  const { send } = await serve(
    t,
    app.use((req, res) => res.send(req.log)),
  );
  t.is((await send('/')).text, 'theirs');
});

test("a session's user is found, and another can be named by a path", async (t) => {
  const signIn = (req, res) => {
    req.session.userId = 8;
    req.accountability = { user: 'u-9' };
    log.info('inside');
    res.end();
  };
  const sessions = session({ secret: 'made up', resave: false, saveUninitialized: false });
  for (const [user, user_id] of [
    [undefined, 8],
    ['accountability.user', 'u-9'],
    ['no.such.path'],
  ]) {
    const { line, logged } = await serve(t, express().use(logger({ user }), sessions, signIn));
    hasLines(t, [await line('/'), ...logged('inside')], [{ user_id }, { user_id }]);
  }
});

test('a session that is made when it is read is not read before the response has gone out', async (t) => {
  const app = new Koa().use(koaLogger());
  Object.defineProperty(app.context, 'session', {
    get() {
      this.set('set-cookie', 'made=1');
      return { userId: 8 };
    },
  });
  const { send, lines } = await serve(
    t,
    app.use((ctx) => (log.info('inside'), (ctx.body = 'ok'))).callback(),
  );
  t.is((await send('/')).headers['set-cookie'], undefined);
  hasLines(t, await lines(1), [{ user_id: 8 }]);
});

test("a metadata function that expects pino-http's second argument gets a notice", async (t) => {
  const { reports } = await runProgram(`
    import { logger } from '@canonlog/express';
    logger({ metadata: (req) => ({}) });
    logger({ metadata: (req, res) => ({}) });`);
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /metadata option .* use fields/);
});

test('with a frozen Object.prototype, any name is a param and nothing is thrown', async (t) => {
  const { lines, stderr, stdout } = await runProgram(`
    import { log, logger } from '@canonlog/express';
    import express from 'express';
    const app = express().use(logger(), express.json(), (req, res) => {
      log.metadata(req.body);
      log.count('valueOf');
      log.error(Object.assign(new Error('no'), { input: req.body }));
      res.write('a');
      res.write('b');
      res.end();
    });
    const server = app.listen(0, '127.0.0.1', async () => {
      const url = 'http://127.0.0.1:' + server.address().port;
      const init = { method: 'POST', headers: { 'content-type': 'application/json' } };
      await fetch(url, { ...init, body: '{}' });
      Object.freeze(Object.prototype);
      const response = await fetch(url + '/?toString=1', { ...init, body: '{"constructor":2}' });
      console.log(await response.text());
      server.close().closeAllConnections();
    });`);
  t.is(stderr, '');
  t.regex(stdout, /^ab$/m);
  t.deepEqual(lines[2].error.input, { constructor: 2 });
  t.deepEqual([lines[3].params, lines[3].valueOf], [{ constructor: 2, toString: '1' }, 1]);
});

test('the members of a wide object are listed once, however many lines need them', async (t) => {
  let listings = 0;
  const wide = Object.fromEntries(Array.from({ length: 12_000 }, (_, n) => [`k${n}`, `v${n}`]));
  const counted = new Proxy(wide, { ownKeys: (target) => (listings++, Reflect.ownKeys(target)) });
  for (const body of [counted, { tokens: counted }]) {
    const app = express().use(logger(), (req, res) => {
      req.body = body;
      for (let row = 0; row < 3; row++) log.error('refused', { body });
      log.fail(new Error('refused'));
      res.end();
    });
    await (await serve(t, app)).line('/', { json: {} });
  }
  t.is(listings, 1);
});

test('a user whom middleware without a path signs out stays on the line', async (t) => {
  for (const [key, user] of [['auth'], ['account', 'account']]) {
    const app = express().use(logger({ user }));
    app.use((req, res, next) => ((req[key] = { sub: 8 }), next()));
    app.use((req, res) => (delete req[key], res.end()));
    t.is((await (await serve(t, app)).line('/')).user_id, 8);
  }
});

test("pino-http's level, and fields that are no object, each get a notice", async (t) => {
  const { lines, reports } = await runProgram(`
    import { logFetch } from '@canonlog/core';
    for (const options of [{ level: 'debug', requestLog: true }, { fields: () => 'text' }])
      await logFetch(() => new Response(null), options)(new Request('http://shop.test/'));`);
  hasLines(t, lines, [{ status: 200, 0: undefined }]);
  t.is(reports.length, 2);
  t.regex(reports[0].msg, /makes successful requests debug lines/);
  t.regex(reports[1].error.message, /must be an object/);
});
