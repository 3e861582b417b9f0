import { createRequire } from 'node:module';
import { Log, LoggerModule, Logging, log } from '@canonlog/nest';
import { Inject, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import test from 'ava';
import supertest from 'supertest';
import {
  ADAPTERS,
  VERSION,
  createApp,
  decorate,
  rootModule,
  serve,
  watchLines,
} from '../support/app.js';
import { controllers } from '../support/shop.js';

const moduleOf = (parts) => decorate(class Feature {}, [Module(parts)]);

class Billing {
  constructor(logger) {
    this.log = logger;
  }
}
Inject(Log)(Billing, undefined, 0);

async function testingApp(t, adapter, prepare) {
  const module = await Test.createTestingModule({
    imports: [rootModule({ controllers })],
  }).compile();
  const app = module.createNestApplication(ADAPTERS[adapter]());
  await prepare?.(app);
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
  t.teardown(() => app.close());
  return { app, ...watchLines() };
}

test.serial('the fixture supplies the version of Nest that is meant', async (t) => {
  const { version } = createRequire(import.meta.url)(
    `../../../../fixtures/nest${VERSION}/node_modules/@nestjs/core/package.json`,
  );
  t.is(parseInt(version), VERSION);
  // Only a CommonJS package has a default export of all its names.
  t.is('default' in (await import('@nestjs/core')), VERSION < 12);
});

for (const adapter of Object.keys(ADAPTERS)) {
  test.serial(`${adapter}: a testing module gives supertest complete lines`, async (t) => {
    const { app, closing, all } = await testingApp(t, adapter);
    await supertest(app.getHttpServer()).get('/orders/crash').expect(500);
    t.like((await closing(1))[0], {
      route: '/orders/crash',
      action: 'crash',
      error: { type: 'RangeError' },
    });
    t.is(all().length, 1);
  });

  test.serial(
    `${adapter}: two applications keep their own options, and a third has no lines`,
    async (t) => {
      const first = await serve(t, adapter, { controllers, options: { metadata: { app: 1 } } });
      const plain = await serve(t, adapter, { controllers, imports: [] });
      const second = await serve(t, adapter, { controllers, options: { level: 'notice' } });
      t.is((await plain.send('/orders/crash')).headers.get('x-request-id'), null);
      for (const { send } of [first, second]) await send('/orders/id/7');
      t.deepEqual(
        (await second.closing(2)).map(({ app, level }) => [app, level]),
        [
          [1, 'info'],
          [undefined, 'notice'],
        ],
      );
      t.like(second.all()[0], { msg: 'out of stock', module: 'ExceptionsHandler' });
    },
  );

  test.serial(
    `${adapter}: importing the module again adds no line, and keeps the options`,
    async (t) => {
      const imports = [
        moduleOf({ imports: [LoggerModule.forRoot(), LoggerModule] }),
        LoggerModule.forRoot({ level: 'notice' }),
      ];
      const { send, closing, all } = await serve(t, adapter, { controllers, imports });
      await send('/orders/id/7');
      t.like((await closing(1))[0], { level: 'notice' });
      t.is(all().length, 1);
    },
  );
}

test.serial("Fastify's inject() gives complete lines", async (t) => {
  const { app, closing, all } = await testingApp(t, 'Fastify', async (made) => {
    // Nest 10 has no `use` until its adapter has started.
    if (VERSION === 10) await made.getHttpAdapter().init();
    made.enableCors();
    made.use('/closed', (_request, response) => response.writeHead(401).end());
  });
  const headers = { 'content-type': 'application/json', origin: 'http://localhost' };
  const post = (payload) => app.inject({ method: 'POST', url: '/orders/north', headers, payload });
  const created = await post('{"sku":"A-7"}');
  await post('{');
  for (const url of ['/orders/crash', '/orders/guarded', '/nowhere', '/closed'])
    await app.inject({ url });
  await app.inject({
    method: 'OPTIONS',
    url: '/orders/north',
    headers: { ...headers, 'access-control-request-method': 'POST' },
  });

  const lines = await closing(7);
  t.deepEqual(
    lines.map(({ status }) => status),
    [201, 400, 500, 403, 404, 401, 204],
  );
  t.like(lines[0], {
    route: '/orders/:org',
    action: 'create',
    plan: 'pro',
    bytes: 13,
    aborted: undefined,
  });
  t.like(lines[0], { params: { sku: 'A-7' }, request_id: created.headers['x-request-id'] });
  t.like(lines[2], { error: { message: 'out of stock' } });
  t.is(all().length, 8);
});

test.serial(
  "Express's application gives lines without Nest's server, as in a serverless function",
  async (t) => {
    const { app, closing } = await testingApp(t, 'Express');
    await supertest(app.getHttpAdapter().getInstance()).get('/orders/id/7').expect(200);
    t.like((await closing(1))[0], { route: '/orders/id/:id', action: 'show' });
  },
);

test.serial('an adapter of an unknown kind still gives lines', async (t) => {
  const prepare = (app) => (app.getHttpAdapter().getType = () => 'other');
  const { send, closing } = await serve(t, 'Express', { controllers, prepare });
  await send('/orders/crash');
  t.like((await closing(1))[0], { status: 500, action: 'crash', error: { type: 'RangeError' } });
});

test.serial('forRootAsync takes a factory or a class', async (t) => {
  const settings = moduleOf({
    providers: [{ provide: 'REGION', useValue: 'eu' }],
    exports: ['REGION'],
  });
  class Options {
    createLoggerOptions() {
      return { metadata: { region: 'us' } };
    }
  }
  for (const [region, options] of [
    [
      'eu',
      {
        imports: [settings],
        inject: ['REGION'],
        useFactory: async (it) => ({ metadata: { region: it } }),
      },
    ],
    ['us', { useClass: Options }],
  ]) {
    const { send, closing } = await serve(t, 'Express', {
      controllers,
      imports: [LoggerModule.forRootAsync(options)],
    });
    await send('/orders/id/7');
    t.like((await closing(1))[0], { region });
  }
});

test.serial('a wrong option stops the start, and is named', async (t) => {
  watchLines();
  for (const [message, ...all] of [
    [/options\.skp is not an option/, { skp: [] }],
    [/options\.messages\.events\.ping must be/, { messages: { events: { ping: 'loud' } } }],
    [/options\.messages\.name must be absent/, { messages: { name: String } }],
    [/options must be an object/, 'debug'],
    [
      /imported twice with different values for options\.level/,
      { level: 'debug' },
      { level: 'notice' },
    ],
  ]) {
    const imports = all.map((options) => LoggerModule.forRoot(options));
    await t.throwsAsync(createApp('Express', { imports }), { message });
  }
  t.throws(() => Logging({ level: 'loud' }), { message: /@Logging\(\)\.level must be one of/ });
});

test.serial('any module can inject the logger, which is no request-scoped provider', async (t) => {
  watchLines();
  const imports = [LoggerModule.forRoot(), moduleOf({ providers: [Billing] })];
  const context = await NestFactory.createApplicationContext(rootModule({ imports }));
  // `get` refuses a provider that depends on a scoped one.
  t.is(context.get(Billing).log, log);
  await context.close();
});

test.serial('a test replaces the logger by its token, with or without the module', async (t) => {
  const fake = { info() {} };
  const builders = [
    Test.createTestingModule({ providers: [Billing, { provide: Log, useValue: fake }] }),
    Test.createTestingModule({ imports: [LoggerModule.forRoot()], providers: [Billing] })
      .overrideProvider(Log)
      .useValue(fake),
  ];
  for (const builder of builders) t.is((await builder.compile()).get(Billing).log, fake);
});
