import { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logger } from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import ava from 'ava';
import mount from 'koa-mount';
import { callbackPool, serve } from '../../../test/requests/serve.js';
import { hasLines, until } from '../../../test/support/lines.js';
import { runProgram } from '../../../test/support/program.js';
import { VERSIONS, quietApp } from './versions.js';
import { secondCopy } from '../../../test/support/second-copy.js';

const ok = (ctx) => (ctx.body = 'ok');
const pass = (ctx, next) => next();
const refuse = (ctx) => ctx.throw(401, 'who?');
const boom = () => {
  throw new Error('boom');
};
const answer400 = (ctx, next) => next().catch(() => (ctx.status = 400));

for (const [version, Koa] of VERSIONS) {
  const test = (name, run) => ava.serial(`${version}: ${name}`, run);
  const appOf = (...steps) => steps.reduce((app, step) => app.use(step), quietApp(Koa));
  const start = (t, ...steps) => serve(t, appOf(...steps).callback());

  test('a thrown 401 is one line, with its status and its error', async (t) => {
    const { line, output } = await start(t, logger(), refuse);
    t.like(await line('/'), { level: 'warning', status: 401, error: { message: 'who?' } });
    t.is(output.texts.length, 1);
  });

  test('an error is on the line on whichever side of the logger it is answered', async (t) => {
    for (const steps of [
      [answer400, logger()],
      [logger(), answer400],
      [logger(), pass, answer400, pass],
    ]) {
      const { line } = await start(t, ...steps, boom);
      t.like(await line('/'), { status: 400, error: { message: 'boom' } });
    }
  });

  test('an error that a handler emits, or that comes from the body, is on the line', async (t) => {
    const { line } = await start(t, logger(), (ctx) => {
      if (ctx.path === '/emit') ctx.app.emit('error', new Error('told'), ctx);
      ctx.body = ctx.path === '/emit' ? 'ok' : { size: 1n };
    });
    t.like(await line('/emit'), { status: 200, error: { message: 'told' } });
    t.like(await line('/bigint'), { status: 500, error: { type: 'TypeError' } });
  });

  test('a body stream that fails is an error', async (t) => {
    async function* rows(early) {
      if (!early) yield 'first';
      await delay(1);
      throw new Error('cursor lost');
    }
    const app = appOf(logger(), (ctx) => (ctx.body = Readable.from(rows(ctx.path === '/early'))));
    const { send, line, lines } = await serve(t, app.callback());
    const failure = { level: 'error', error: { message: 'cursor lost' } };
    t.like(await line('/early'), { ...failure, status: 500 });

    // Koa 2 leaves this response hanging until the client gives up.
    let failed = false;
    app.on('error', (error, ctx) => (failed ||= ctx.path === '/late'));
    const { outgoing } = send('/late');
    await until(() => failed);
    outgoing.destroy();
    t.like((await lines(2))[1], { ...failure, status: 200 });
  });

  test('a client that leaves a stream is no error', async (t) => {
    const { send, lines } = await start(t, logger(), (ctx) => {
      ctx.body = new Readable({ read() {} });
      ctx.body.push('first');
    });
    const { outgoing } = send('/');
    outgoing.on('response', () => outgoing.destroy());
    t.like((await lines(1))[0], { level: 'warning', status: 200, aborted: true, error: undefined });
  });

  test("the route is never that of a router's middleware, nor are its params", async (t) => {
    const inner = new Router().use((ctx, next) => (ctx.query.deny ? refuse(ctx) : next()));
    inner.get('/reset/:token', ok).get('/on/:token', pass).use(pass);
    const { line } = await start(
      t,
      logger(),
      new Router().use('/orgs/:org', inner.routes()).routes(),
    );
    for (const { name, ...query } of [
      { name: 'reset' },
      { name: 'reset', deny: '1' },
      { name: 'on' },
    ]) {
      const logged = await line(`/orgs/north/${name}/abc?${new URLSearchParams(query)}`);
      t.like(logged, {
        route: `/orgs/:org/${name}/:token`,
        path: `/orgs/north/${name}/[FILTERED]`,
      });
      t.deepEqual(logged.params, { org: 'north', token: '[FILTERED]', ...query });
    }
  });

  test('of several routes that match, the one that answered is named', async (t) => {
    const router = new Router({ prefix: '/users' })
      .get('/me', ok)
      .get('/{*rest}', pass)
      .get('/:id', ok);
    const { line } = await start(t, logger(), router.routes());
    t.like(await line('/users/me'), { route: '/users/me', params: undefined });
    t.like(await line('/users/7'), { route: '/users/:id', params: { id: '7' } });
  });

  test('the route has the prefix of koa-mount', async (t) => {
    const inner = appOf(new Router().get('/', ok).get('/reset/:token', boom).routes());
    const { line } = await start(t, logger(), mount('/api', appOf(mount('/v1', inner))));
    t.is((await line('/api/v1')).route, '/api/v1');
    t.like(await line('/api/v1/reset/abc'), {
      route: '/api/v1/reset/:token',
      path: '/api/v1/reset/[FILTERED]',
    });
  });

  test('a secret path param is hidden although its route is never entered', async (t) => {
    const router = new Router().post('/reset/:token', ok);
    const guard = (ctx, next) => (ctx.query.deny ? refuse(ctx) : next());
    const { line } = await start(t, logger(), guard, router.routes(), router.allowedMethods());
    for (const [method, query, status] of [
      ['POST', '?deny=1', 401],
      ['GET', '', 405],
      ['OPTIONS', '', 200],
    ]) {
      const logged = await line(`/reset/s3cr3t${query}`, { method });
      const route = method === 'POST' ? '/reset/:token' : undefined;
      t.like(logged, { status, path: '/reset/[FILTERED]', route });
      t.notRegex(JSON.stringify(logged), /s3cr3t/);
    }
  });

  test('a catch-all in front of every route adds no param, and is not the route of a 404', async (t) => {
    const files = (ctx, next) => (ctx.path === '/logo.png' ? ok(ctx) : next());
    for (const pattern of [/^\/((?!uploads\/).+)$/, '/{*rest}']) {
      const router = new Router().get(pattern, files).get('/items/:id', ok);
      const { line } = await start(t, logger(), router.routes());
      const found = await line('/items/7');
      t.deepEqual([found.route, found.params], ['/items/:id', { id: '7' }]);
      t.like(await line('/nowhere'), { status: 404, route: undefined, params: undefined });
      t.like(await line('/logo.png'), { route: String(pattern), params: undefined });
    }
  });

  test('a mounted handler without routes has its mount as the route', async (t) => {
    const { line } = await start(
      t,
      logger(),
      mount('/shop-api', ok),
      mount('/old', (ctx, next) => next()),
    );
    t.is((await line('/shop-api/any')).route, '/shop-api');
    t.is((await line('/old/any')).route, undefined);
  });

  test('a router of an unknown kind hides the path', async (t) => {
    const route = (ctx) => ok(Object.assign(ctx, { matched: [{}], _matchedRoute: '/s/:token' }));
    const { line } = await start(t, logger(), route);
    t.like(await line('/s/s3cr3t'), { path: '/[FILTERED]/[FILTERED]', route: undefined });
  });

  test('logging the context and the body changes neither', async (t) => {
    const { send, lines, output } = await start(
      t,
      logger({ headers: ['cookie'] }),
      bodyParser(),
      (ctx) => {
        log.info('login', {
          ctx,
          request: ctx.request,
          headers: ctx.headers,
          body: ctx.request.body,
        });
        ctx.body = [ctx.cookies.get('sid'), ctx.request.body.password].join();
      },
    );
    const { text } = await send('/', {
      json: { password: 'hunter2' },
      headers: { cookie: 'sid=c00kie' },
    });
    await lines(1);
    t.is(text, 'c00kie,hunter2');
    t.notRegex(output.texts.join(), /hunter2|c00kie/);
  });

  test("middleware that resumes from a pool brings no other request's context", async (t) => {
    const pool = callbackPool(t);
    const session = (ctx, next) => new Promise((resolve) => pool(() => resolve(next())));
    const { line, logged } = await start(t, logger(), session, (ctx) => {
      log.metadata({ for: ctx.path });
      log.info(ctx.path);
    });
    for (const path of ['/first', '/second']) {
      const closing = await line(path);
      t.is(closing.for, path);
      hasLines(t, logged(path), [{ request_id: closing.request_id }]);
    }
  });

  test('a user who signs out before any line is still on it', async (t) => {
    const signIn = (ctx, next) => ((ctx.state[ctx.query.key] = { sub: 'ada' }), next());
    const signOut = (ctx) => (ctx.state = {});
    const { line } = await start(t, logger(), signIn, signOut);
    for (const key of ['user', 'jwtdata', 'auth'])
      t.is((await line(`/?key=${key}`)).user_id, 'ada');
  });

  test('ip follows the proxy setting', async (t) => {
    for (const [proxy, ip] of [
      [false, '127.0.0.1'],
      [true, '192.0.2.1'],
    ]) {
      const { line } = await serve(t, quietApp(Koa, { proxy }).use(logger()).callback());
      t.is((await line('/', { headers: { 'x-forwarded-for': '192.0.2.1' } })).ip, ip);
    }
  });

  test('two loggers, from two copies, write one line', async (t) => {
    const other = secondCopy('@canonlog/koa');
    const { line } = await start(t, logger(), other.logger(), logger(), boom);
    t.like(await line('/'), { status: 500, error: { message: 'boom' } });
  });

  test('middleware keeps its name and its properties', async (t) => {
    const router = new Router().get('/', ok);
    const app = appOf(logger(), pass, answer400, router.routes());
    await (await serve(t, app.callback())).line('/');
    t.is(app.middleware[2].name, 'answer400');
    t.is(app.middleware[3].router, router);
  });
}

ava.serial('Koa still prints an error by itself', async (t) => {
  const { stderr, lines } = await runProgram(`
    import { get } from 'node:http';
    import { logger } from '@canonlog/koa';
    import Koa from 'koa';
    const app = new Koa().use(logger()).use(() => { throw new Error('boom'); });
    const server = app.listen(0, '127.0.0.1', () =>
      get({ host: '127.0.0.1', port: server.address().port, agent: false }, (res) => { res.resume(); server.close(); }));`);
  t.regex(stderr, /Error: boom/);
  hasLines(t, lines, [{ status: 500 }]);
});
