import { log } from '@canonlog/nest';
import {
  Controller,
  Get,
  Post,
  Req,
  StreamableFile,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, BaseExceptionFilter } from '@nestjs/core';
import { Readable } from 'node:stream';
import test from 'ava';
import express from 'express';
import { hasLines, until } from '../../../../test/support/lines.js';
import { ADAPTERS, ALL_PATHS, decorate, serve } from '../support/app.js';
import { TeapotFilter, controllers } from '../support/shop.js';

for (const adapter of Object.keys(ADAPTERS)) {
  const it = (name, parts, check) =>
    test.serial(`${adapter}: ${name}`, async (t) =>
      check(t, await serve(t, adapter, { controllers, ...parts })),
    );

  it('a request has its controller, action, route, params and context', {}, async (t, app) => {
    const { text } = await app.send('/orders/north?page=2', { json: { password: 'hunter2' } });
    const [line] = await app.closing(1);
    t.is(text, '{"password":"hunter2"}');
    t.like(line, {
      msg: 'POST /orders/:org 201',
      controller: 'OrdersController',
      action: 'create',
    });
    t.deepEqual(line.params, { org: 'north', password: '[FILTERED]', page: '2' });
    t.is(line.plan, 'pro');
    t.like(app.all()[0], { msg: 'reserved', request_id: line.request_id });
  });

  for (const [name, path, status, action, error] of [
    ['a thrown error', 'crash', 500, 'crash', { type: 'RangeError', message: 'out of stock' }],
    ['thrown text', 'text', 500, 'crashWithText', { message: 'just text' }],
    ['an HTTP exception', 'conflict', 409, 'conflict', { message: 'already paid' }],
    [
      "an error for the handler's filter",
      'filtered',
      418,
      'filtered',
      { message: 'for the filter' },
    ],
    ["a guard's refusal", 'guarded', 403, 'guarded', { type: 'ForbiddenException' }],
    ["a pipe's refusal", 'id/seven', 400, 'show', { type: 'BadRequestException' }],
  ]) {
    it(`${String(name)} is on the request's line and on no other`, {}, async (t, app) => {
      t.like(await app.send(`/orders/${String(path)}`), { status });
      t.like((await app.closing(1))[0], { status, action, error });
      t.is(app.all().length, 1);
    });
  }

  it(
    'a body that is malformed or too large has its error, and none of its text',
    {},
    async (t, app) => {
      await app.send('/orders/north', { json: '{"password":hunter2}' });
      await app.send('/orders/reset/s3cr3t-value', { json: { text: 'x'.repeat(1_100_000) } });
      const [malformed, large] = await app.closing(2);
      t.like(malformed, { status: 400 });
      t.regex(malformed.error.message, /JSON/);
      t.like(large, { status: 413, path: '/orders/reset/[FILTERED]' });
      t.regex(large.error.message, /too large/);
      t.notRegex(app.text(), /hunter2|s3cr3t/);
      t.is(app.all().length, 2);
    },
  );

  for (const when of ['before', 'after']) {
    const source = new Readable({ read() {} });
    const FilesController = decorate(
      class {
        download() {
          if (when === 'after') source.push('ab');
          else setImmediate(() => source.destroy(new Error('disk failed')));
          return new StreamableFile(source);
        }
      },
      [Controller('file')],
      { download: [Get()] },
    );
    it(
      `a file that fails ${when} its first byte has its error on the request's line`,
      { controllers: [FilesController] },
      async (t, app) => {
        const response = await fetch(`${app.url}/file`);
        source.destroy(new Error('disk failed'));
        await response.text().catch(() => {});
        const [line] = await app.closing(1);
        t.like(line, { status: response.status, error: { message: 'disk failed' } });
        if (when === 'after') t.like(line, { level: 'error', aborted: undefined });
        t.is(app.all().filter(({ error }) => error).length, 1);
      },
    );
  }

  const cache = (_request, response) => response.end('cached');
  it(
    'a request that middleware answers has the route that it was headed for',
    { configure: (consumer) => consumer.apply(cache).forRoutes(ALL_PATHS) },
    async (t, app) => {
      await app.send('/orders/reset/s3cr3t');
      t.like((await app.closing(1))[0], { status: 200, route: '/orders/reset/:token' });
    },
  );

  it('a badly encoded path has its line', {}, async (t, app) => {
    const { headers } = await app.send('/orders/reset/s3cr3t%E0%A4%A');
    const request_id = headers.get('x-request-id');
    // Fastify refuses it before its router has a look.
    const route = adapter === 'Express' ? '/orders/reset/:token' : undefined;
    t.like((await app.closing(1))[0], { status: 400, request_id, route });
    t.notRegex(app.text(), /s3cr3t/);
  });

  const prefixed = {
    prepare: (app) => app.setGlobalPrefix('api', { exclude: ['orders/conflict'] }),
    configure: (consumer) =>
      consumer.apply((_request, _response, next) => next()).forRoutes(ALL_PATHS),
  };
  it(
    'with a prefix, a route has it, and a path without a route has none',
    prefixed,
    async (t, app) => {
      const unknown = ['/api', '/api/nowhere', '/nowhere'];
      for (const path of ['/api/orders/id/7', '/orders/conflict', ...unknown]) await app.send(path);
      const [inside, excluded, ...rest] = await app.closing(5);
      t.like(inside, { route: '/api/orders/id/:id', path: '/api/orders/id/7', status: 200 });
      t.like(excluded, { route: '/orders/conflict', status: 409 });
      t.deepEqual(
        rest.map(({ msg, route, params, error }) => [msg, route ?? params ?? error]),
        unknown.map((path) => [`GET ${path} 404`, undefined]),
      );
    },
  );

  const versions = ['1', '2'].map((version) =>
    decorate(
      {
        [`V${version}`]: class {
          list() {}
        },
      }[`V${version}`],
      [Controller({ path: 'cats', version })],
      { list: [Get()] },
    ),
  );
  for (const [type, path, route] of [
    ['URI', '/v2/cats', '/v2/cats'],
    ['HEADER', '/cats', '/cats'],
  ]) {
    const prepare = (app) => app.enableVersioning({ type: VersioningType[type], header: 'X-V' });
    it(
      `${type} versioning names the version's controller`,
      { controllers: versions, prepare },
      async (t, app) => {
        await app.send(path, { headers: { 'x-v': '2' } });
        t.like((await app.closing(1))[0], { route, controller: 'V2', status: 200 });
      },
    );
  }

  const guardAndFilter = {
    providers: [
      {
        provide: APP_GUARD,
        useValue: { canActivate: () => Promise.reject(new Error('no token')) },
      },
      { provide: APP_FILTER, useClass: TeapotFilter },
    ],
  };
  it(
    "the user's global guard and filter decide the response, and hide nothing",
    guardAndFilter,
    async (t, app) => {
      t.like(await app.send('/orders/id/7'), { status: 418, text: 'filtered' });
      t.like((await app.closing(1))[0], {
        status: 418,
        action: 'show',
        error: { message: 'no token' },
      });
    },
  );

  class SlowFilter extends BaseExceptionFilter {
    async catch(error, host) {
      await Promise.resolve();
      super.catch(error instanceof RangeError ? error : new Error('from the filter'), host);
    }
  }
  const slowFilter = {
    prepare: (app) => app.useGlobalFilters(new SlowFilter(app.getHttpAdapter())),
  };
  it(
    "a filter that calls Nest's logs no error twice, and loses none",
    slowFilter,
    async (t, app) => {
      await app.send('/orders/crash');
      await app.send('/orders/conflict');
      await app.closing(2);
      t.deepEqual(
        app.all().map(({ error }) => error.message),
        ['out of stock', 'from the filter', 'already paid'],
      );
    },
  );

  it('an error after the answer has a line of its own', {}, async (t, app) => {
    await app.send('/orders/after');
    const [request] = await app.closing(1);
    const own = await until(() => app.all().find(({ error }) => error));
    t.like(request, { status: 200, error: undefined });
    t.like(own, { level: 'error', msg: 'after the answer', request_id: request.request_id });
  });

  const hidden = { options: { skip: ['/orders/midway'], sample: 0 } };
  it(
    'an error in the middle of a response is neither skipped nor sampled',
    hidden,
    async (t, app) => {
      await app.send('/orders/midway').catch(() => {});
      t.like((await app.closing(1))[0], {
        level: 'error',
        status: 200,
        error: { message: 'midway' },
      });
      t.is(app.all().length, 1);
    },
  );

  const Files = decorate(
    class {
      download() {
        return new StreamableFile(Readable.from(['ab', 'cd']));
      }
    },
    [Controller()],
    { download: [Get()] },
  );
  it('a streamed file has its size', { controllers: [Files] }, async (t, app) => {
    t.like(await app.send('/'), { text: 'abcd' });
    t.like((await app.closing(1))[0], { route: '/', bytes: 4 });
  });

  const early = {
    prepare(app) {
      app.enableCors();
      app.use((request, response, next) =>
        request.method === 'GET' ? response.writeHead(401).end() : next(),
      );
    },
  };
  it(
    'CORS and middleware that answer by themselves leave a line without secrets',
    early,
    async (t, app) => {
      const headers = { origin: 'http://localhost', 'access-control-request-method': 'POST' };
      await app.send('/orders/reset/s3cr3t-value', { method: 'OPTIONS', headers });
      await app.send('/orders/reset/s3cr3t-value');
      t.deepEqual(
        (await app.closing(2)).map(({ status }) => status),
        [204, 401],
      );
      t.notRegex(app.text(), /s3cr3t/);
    },
  );

  const refusing = {
    configure: (consumer) =>
      consumer
        .apply((_request, _response, next) => next(new Error('expired')))
        .forRoutes(controllers[0]),
  };
  it("an error from a controller's middleware has the route", refusing, async (t, app) => {
    await app.send('/orders/reset/s3cr3t-value');
    const route = '/orders/reset/:token';
    t.like((await app.closing(1))[0], { route, status: 500, error: { message: 'expired' } });
    t.notRegex(app.text(), /s3cr3t/);
    t.is(app.all().length, 1);
  });

  it(
    'the decorator skips a controller but for its failures, and a handler overrides it',
    {},
    async (t, app) => {
      for (const path of ['/health?full=1', '/health/broken', '/health/deep']) await app.send(path);
      t.deepEqual(
        (await app.closing(2)).map(({ action, level }) => [action, level]),
        [
          ['broken', 'error'],
          ['deep', 'notice'],
        ],
      );
    },
  );

  const signIn = {
    canActivate: async (context) => !!(context.getArgByIndex(0).user = { userId: 8 }),
  };
  const Sessions = decorate(
    class {
      signOut(request) {
        request.user = null;
      }
      pay() {
        log.fail(new Error('card declined'));
        throw new Error('no receipt');
      }
    },
    [Controller()],
    { signOut: [Get('out'), UseGuards(signIn), [Req()]], pay: [Get('pay')] },
  );
  it(
    'a user whom a guard signs in and the handler out is on the line',
    { controllers: [Sessions] },
    async (t, app) => {
      await app.send('/out');
      hasLines(t, await app.closing(1), [{ status: 200, user_id: 8 }]);
    },
  );

  it(
    'an error that is thrown after log.fail is not lost',
    { controllers: [Sessions] },
    async (t, app) => {
      await app.send('/pay');
      await app.closing(1);
      hasLines(t, app.all(), [
        {
          status: 500,
          error: { message: 'card declined' },
          later_errors: [{ message: 'no receipt' }],
        },
      ]);
    },
  );

  const callbacks = {
    options: {
      metadata: (request) => ({ seen: typeof request.query }),
      requestId: (request) => request.ip,
    },
  };
  it("callbacks get the platform's request from the start", callbacks, async (t, app) => {
    await app.send('/orders/id/7');
    t.like((await app.closing(1))[0], { seen: 'object', request_id: '127.0.0.1' });
  });
}

test.serial('Express: mounted routers and applications have their routes', async (t) => {
  const answer = (_request, response) => response.end();
  const accounts = express.Router().use('/:org', express.Router().get('/verify/:token', answer));
  accounts
    .get('/files/*name', answer)
    .get('/gone', (_request, response) => response.sendStatus(404));
  const auth = express().get('/reset/:token', answer);
  auth.get('/crash/:token', () => Promise.reject(new Error('no mail server')));
  const prepare = (app) =>
    app
      .setGlobalPrefix('api')
      .use('/invites/:token', answer)
      .use('/accounts', accounts)
      .use('/auth', auth);
  const app = await serve(t, 'Express', { controllers, prepare });
  for (const path of ['invites', 'accounts/north/verify', 'auth/reset', 'auth/crash'])
    await app.send(`/${path}/s3cr3t-value`);
  await app.send('/auth/reset/s3cr3t-value', { method: 'PUT' });
  for (const path of ['/accounts/files/a/b', '/accounts/gone']) await app.send(path);
  await app.closing(7);
  hasLines(t, app.all(), [
    { path: '/invites/[FILTERED]', route: '/invites/:token' },
    { route: '/accounts/:org/verify/:token', params: { org: 'north', token: '[FILTERED]' } },
    { route: '/auth/reset/:token', path: '/auth/reset/[FILTERED]' },
    { route: '/auth/crash/:token', status: 500, error: { message: 'no mail server' } },
    { msg: 'PUT /auth/reset/[FILTERED] 404' },
    { route: '/accounts/files/*name' },
    { route: '/accounts/gone', status: 404 },
  ]);
  t.notRegex(app.text(), /s3cr3t/);
});

for (const adapter of Object.keys(ADAPTERS)) {
  test.serial(`${adapter}: a versioned route hides its token from other requests`, async (t) => {
    class Accounts {
      reset() {}
    }
    decorate(Accounts, [Controller({ version: ['2', '3'] })], { reset: [Post('reset/:token')] });
    const prepare = (app) =>
      app.enableVersioning({ type: VersioningType.HEADER, header: 'X-V' }).enableCors();
    const app = await serve(t, adapter, { controllers: [Accounts], prepare });
    const headers = { origin: 'http://localhost', 'access-control-request-method': 'POST' };
    for (const method of ['OPTIONS', 'GET', 'POST'])
      await app.send('/reset/s3cr3t', { method, headers });
    const hidden = (status) => ({ status, path: '/reset/[FILTERED]' });
    hasLines(t, await app.closing(3), [204, 404, 404].map(hidden));
    t.notRegex(app.text(), /s3cr3t/);
  });
}

for (const adapter of Object.keys(ADAPTERS)) {
  test.serial(`${adapter}: a pool's callback brings no other request's context`, async (t) => {
    let release;
    // The second request's `next` is called in the first one's context.
    const pool = (_request, _response, next) => {
      if (release) return release(next);
      void new Promise((resolve) => (release = resolve)).then((other) => other());
      next();
    };
    const app = await serve(t, adapter, { controllers, prepare: (nest) => nest.use(pool) });
    await app.send('/orders/id/7');
    await app.send('/orders/north', { json: {} });
    const [, second] = await app.closing(2);
    const inside = app.all().find(({ msg }) => msg === 'reserved');
    t.is(inside.request_id, second.request_id);
    t.is(second.plan, 'pro');
  });
}
