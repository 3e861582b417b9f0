import { logger } from '@canonlog/express';
import { attach } from '@canonlog/express/internal';
import ava from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { serve } from '../../../test/requests/serve.js';
import { runProgram } from '../../../test/support/program.js';
import { VERSIONS, quietApp } from './versions.js';
import { secondCopy } from '../../../test/support/second-copy.js';

const ok = (req, res) => res.send('ok');
const refuse = (req, res) => res.sendStatus(401);
const pass = (req, res, next) => next();
const boom = (req, res, next) => next(new Error('boom'));

for (const [version, express] of VERSIONS) {
  const test = (name, run) => ava.serial(`${version}: ${name}`, run);
  const { Router } = express;
  const start = () => quietApp(express).use(logger());
  const anything = version === 'Express 4' ? '*' : '/*rest';

  // First, so that it meets a copy of Express that no logger has seen.
  test('a logger inside a mount knows the mount, from the first request on', async (t) => {
    const inner = quietApp(express).use('/teams/:team', Router().use(logger()).get('/:id', ok));
    const { line } = await serve(t, quietApp(express).use('/keys/:token', inner));
    for (let round = 0; round < 2; round++) {
      t.like(await line('/keys/s3cr3t/teams/red/7'), {
        path: '/keys/[FILTERED]/teams/red/7',
        route: '/keys/:token/teams/:team/:id',
        params: { token: '[FILTERED]', team: 'red', id: '7' },
      });
    }
  });

  test('the route has its mounts, on success and on an error that leaves them', async (t) => {
    const users = Router().get('/', ok).get('/boom/:id', boom).get('/:id', ok);
    const app = start().use('/shop', users).use('/orgs/:org', Router().use('/users', users));
    app.use('/apps/:app', quietApp(express).use(users)).get('/', ok);
    const { line } = await serve(t, app);
    for (const [path, route, params] of [
      ['/', '/'],
      ['/shop', '/shop'],
      ['/shop/', '/shop'],
      ['/shop/7', '/shop/:id', { id: '7' }],
      ['/shop/boom/7', '/shop/boom/:id', { id: '7' }],
      ['/orgs/north/users/boom/7', '/orgs/:org/users/boom/:id', { org: 'north', id: '7' }],
      ['/orgs/orgs/users/orgs', '/orgs/:org/users/:id', { org: 'orgs', id: 'orgs' }],
      ['/orgs/a%20b%2Fc/users', '/orgs/:org/users', { org: 'a b/c' }],
      ['/apps/s/boom/7', '/apps/:app/boom/:id', { app: 's', id: '7' }],
    ]) {
      const logged = await line(path);
      t.deepEqual([logged.path, logged.route, logged.params], [path, route, params]);
    }
  });

  test('no value of a mount is in the route', async (t) => {
    const inner = Router({ mergeParams: true }).get('/x', ok);
    const app = start()
      .use('/pair/:a/:b', inner)
      .use('/:blog/posts', inner)
      .use('/v:version', inner)
      .use('/span/:from-:to', inner);
    const { line } = await serve(
      t,
      app.use(['/one/:p', '/two/:q'], inner).use(/^\/re\/(\d+)/, inner),
    );
    t.is((await line('/pair/a/a/x')).route, '/pair/:a/:b/x');
    t.is((await line('/posts/posts/x')).route, '/:blog/posts/x');
    t.is((await line('/v2/x')).route, '/v:version/x');
    t.is((await line('/span/1-2/x')).route, '/span/:from-:to/x');
    t.is((await line('/span/1-1/x')).route, '/span/:from-:to/x');
    t.is((await line('/span/o-r/x')).route, '/span/:from-:to/x');
    t.is((await line('/two/t/x')).route, '/two/:q/x');
    t.is((await line('/re/42/x')).route, '/re/:0/x');
  });

  test('a very long or deep path has the route of a short one', async (t) => {
    const inner = Router().get('/x', ok);
    const app = start().use('/keys/:token/for', inner);
    const { line } = await serve(
      t,
      app.get(['/one', `/deep${version === 'Express 4' ? '/*' : anything}`], ok),
    );
    t.like(await line(`/keys/${'s3cr3t%20'.repeat(900)}/for/x`), {
      route: '/keys/:token/for/x',
      path: '/keys/[FILTERED]/for/x',
    });
    t.regex((await line(`/deep${'/a'.repeat(7000)}`)).route, /\/deep\/\*(?:rest)?$/);
  });

  test('attach follows an application that is already built', async (t) => {
    const app = quietApp(express).set('trust proxy', 1).use(express.json());
    app.use('/orgs/:org', Router().post('/:id', boom));
    t.true(attach(app));
    t.false(attach(ok));
    const { line } = await serve(t, app);
    const headers = { 'x-forwarded-for': '192.0.2.1', 'content-type': 'application/json' };
    t.like(await line('/orgs/north/7', { headers, body: '{' }), { status: 400, ip: '192.0.2.1' });
    t.like(await line('/orgs/north/7', { json: {} }), {
      route: '/orgs/:org/:id',
      error: { message: 'boom' },
    });
  });

  test('middleware on a shorter path is not taken for a mount', async (t) => {
    const app = start().use('/:lang', pass).use(Router().use('/:other', pass));
    app.use('/en/:section', Router().get('/:id', ok)).get('/top/:id', ok);
    const { line } = await serve(t, app);
    t.deepEqual((await line('/en/news/7')).params, { section: 'news', id: '7' });
    t.is((await line('/en/news/7')).route, '/en/:section/:id');
    t.is((await line('/top/7')).route, '/top/:id');
  });

  test('a route of several paths shows the one that matched', async (t) => {
    const { line } = await serve(
      t,
      start()
        .get(['/a/:id', '/b/:id'], ok)
        .get(/^\/c\d$/, ok),
    );
    t.is((await line('/b/7?q=1')).route, '/b/:id');
    t.is((await line('/c1')).route, String(/^\/c\d$/));
  });

  test('the route is the last that ran, and the path is the one that was sent', async (t) => {
    const router = Router().get('/new/:id', ok);
    const app = start().all(anything, pass);
    app.use((req, res, next) => ((req.url = req.url.replace('old', 'new')), next()));
    const { line } = await serve(
      t,
      app.use('/api', (req, res, next) => router(req, res, next)),
    );
    const logged = await line('/api/old/7');
    t.like(logged, { path: '/api/old/7', route: '/api/new/:id' });
    t.deepEqual(logged.params, { id: '7' });
  });

  test('a route that a param callback stops is still named', async (t) => {
    const router = Router().param('token', refuse).get('/reset/:token', ok);
    const { line } = await serve(t, start().use('/orgs/:org', router));
    t.like(await line('/orgs/north/reset/s3cr3t'), {
      path: '/orgs/north/reset/[FILTERED]',
      route: '/orgs/:org/reset/:token',
    });
  });

  test('a secret path param is hidden although its route is never entered', async (t) => {
    const routes = () => Router().post('/reset/:token', ok);
    const app = start().use(express.json()).use('/guarded', refuse, routes());
    app.use('/starred', Router().all(anything, refuse).use(routes()));
    app.use('/app', quietApp(express).use(refuse, routes())).use('/open', routes());
    const { line } = await serve(t, app);
    const malformed = { body: '{', headers: { 'content-type': 'application/json' } };
    for (const { mount, tail = '', ...options } of [
      { mount: '/guarded', method: 'POST' },
      { mount: '/starred', method: 'POST' },
      { mount: '/app', method: 'POST' },
      { mount: '/open', ...malformed },
      { mount: '/open', method: 'GET' },
      { mount: '/open', method: 'OPTIONS' },
      { mount: '/open', method: 'POST', tail: '%E0' },
    ]) {
      const logged = await line(`${mount}/reset/s3cr3t${tail}`, options);
      t.is(logged.path, `${mount}/reset/[FILTERED]`);
      const headedFor = options.method !== 'GET' && options.method !== 'OPTIONS' && !tail;
      if (headedFor) t.is(logged.route, `${mount}/reset/:token`);
      else t.is(logged.route, tail ? '/open/reset/:token' : undefined);
      t.notRegex(JSON.stringify(logged), /s3cr3t/);
    }
  });

  test('a request that a cache answers has the route that it was headed for', async (t) => {
    const items = Router().post('/:id', ok).get('/new', ok).get('/:id', ok);
    const { line } = await serve(t, start().use(ok).use('/orgs/:org/items', items));
    t.like(await line('/orgs/north/items/7'), {
      msg: 'GET /orgs/:org/items/:id 200',
      params: { org: 'north', id: '7' },
    });
    t.is((await line('/orgs/north/items/new')).route, '/orgs/:org/items/new');
    t.is((await line('/orgs/north/items/7', { method: 'DELETE' })).route, undefined);
    t.is((await line('/nowhere')).route, undefined);
  });

  test('a mounted handler without routes has its mount as the route', async (t) => {
    const app = start().use('/shop-api', ok).use('/orgs/:org', Router().use(ok)).use('/old', pass);
    const { line } = await serve(t, app.use('/api', Router().use(refuse).get('/items', ok)));
    t.is((await line('/shop-api', { json: {} })).msg, 'POST /shop-api 200');
    t.like(await line('/orgs/north/any'), { route: '/orgs/:org', params: { org: 'north' } });
    t.like(await line('/old/any'), { status: 404, route: undefined });
    t.like(await line('/api/other'), { status: 401, route: undefined });
  });

  test('the path is hidden inside an application that no request has entered yet', async (t) => {
    const inner = quietApp(express).get('/s/:token', ok);
    const { line } = await serve(t, start().use(refuse).use('/app', inner));
    t.is((await line('/app/s/s3cr3t')).path, '/app/[FILTERED]/[FILTERED]');
  });

  test('a mounted application that has been entered once is searched for secrets', async (t) => {
    const inner = quietApp(express).use('/in', quietApp(express).get('/reset/:token', ok));
    const guard = (req, res, next) => (req.query.deny ? refuse(req, res) : next());
    const { line } = await serve(t, start().use(guard).use('/app', inner));
    await line('/app/in/reset/other');
    t.like(await line('/app/in/reset/s3cr3t?deny=1'), {
      status: 401,
      path: '/app/in/reset/[FILTERED]',
    });
  });

  test('loggers on an application and its parts, from two copies, write one line', async (t) => {
    const other = secondCopy('@canonlog/express');
    const inner = quietApp(express)
      .use(other.logger({ metadata: { part: 'admin' } }))
      .get('/:id', boom);
    const { line } = await serve(t, start().use(logger()).use('/admin', inner));
    t.like(await line('/admin/7'), {
      route: '/admin/:id',
      part: 'admin',
      error: { message: 'boom' },
    });
  });

  test('loggers from two copies do not make the application grow', async (t) => {
    const app = start().use(secondCopy('@canonlog/express').logger());
    const { line } = await serve(t, app);
    const sizeAfterRequest = async () => (
      await line('/'),
      (app._router ?? app.router).stack.length
    );
    t.is(await sizeAfterRequest(), await sizeAfterRequest());
  });

  test('a logger on a single route knows that route', async (t) => {
    const { line } = await serve(
      t,
      quietApp(express).use('/api', Router().get('/:id', logger(), boom)),
    );
    t.like(await line('/api/7'), {
      route: '/api/:id',
      params: { id: '7' },
      error: { message: 'boom' },
    });
  });

  test('a router without an application still gets its line', async (t) => {
    const router = Router()
      .use(logger())
      .get('/:id', (req, res) => res.end());
    const { line } = await serve(t, (req, res) => router(req, res, () => res.end()));
    t.like(await line('/7?page=2'), {
      route: '/:id',
      ip: '127.0.0.1',
      params: { id: '7', page: '2' },
    });
  });
}

ava.serial(
  'a router that cannot be followed still gives the route and an unhandled error',
  async (t) => {
    const { lines, reports } = await runProgram(`
    import { get } from 'node:http';
    import { logger } from '@canonlog/express';
    import express from 'express';
    const users = express.Router().get('/:id', () => { throw new Error('boom'); });
    const app = express().use(logger()).use('/orgs/:org', users);
    Object.freeze(Object.getPrototypeOf(users.stack[0]));
    const server = app.listen(0, '127.0.0.1', () => {
      const target = { host: '127.0.0.1', port: server.address().port, path: '/orgs/north/7', agent: false };
      get(target, (res) => { res.resume(); server.close(); });
    });`);
    hasLines(t, lines, [{ route: '/orgs/:org/:id', status: 500, error: { message: 'boom' } }]);
    t.regex(
      reports.map(({ msg }) => msg).join(),
      /^cannot follow express 5[\d.]+, so lines will lack [^,]+$/,
    );
  },
);

for (const [outer, inner] of [
  ['express', 'express4'],
  ['express4', 'express'],
]) {
  for (const part of ['Router', 'application']) {
    ava.serial(
      `${outer}'s application follows ${inner}'s ${part}, from the first request on`,
      async (t) => {
        const { lines } = await runProgram(`
        import { logger } from '@canonlog/express';
        import outer from '${outer}';
        import inner from '${inner}';
        const part = ${part === 'Router' ? 'inner.Router()' : 'inner()'};
        part.get('/reset/:token', () => { throw new Error('boom'); });
        part.use((error, req, res, next) => res.sendStatus(409));
        const server = outer().use(logger()).use('/orgs/:org', part).listen(0, '127.0.0.1', async () => {
          await fetch('http://127.0.0.1:' + server.address().port + '/orgs/north/reset/s3cr3t');
          server.close().closeAllConnections();
        });`);
        const path = '/orgs/north/reset/[FILTERED]';
        hasLines(t, lines, [
          { route: '/orgs/:org/reset/:token', path, error: { message: 'boom' } },
        ]);
      },
    );
  }
}
