import '@canonlog/auto';
import { conformance } from '@canonlog/core/testing';
import { LoggerModule } from '@canonlog/nest';
import { ApolloDriver } from '@nestjs/apollo';
import * as nest from '@nestjs/common';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { ADAPTERS, ALL_PATHS, createApp, decorate, serve } from '../../nest/test/support/app.js';

const { All, Catch, Controller, Get, Req, Res, UseFilters, UseGuards } = nest;
const appOptions = { logger: false };

function authenticate(request, _response, next) {
  if (request.headers['x-deny']) throw new nest.UnauthorizedException();
  if (request.headers['x-user']) request.user = { id: request.headers['x-user'] };
  next();
}

async function createServer(adapter, { options, handle }) {
  class Items {
    answer(request, response) {
      return handle(request.raw ?? request, response.raw ?? response);
    }
  }
  decorate(Items, [Controller()], {
    answer: [All(['orgs/:org/items/:id', 'reset/:token']), [Req(), Res({ passthrough: true })]],
  });
  const configure = (consumer) => consumer.apply(authenticate).forRoutes(ALL_PATHS);
  // Only the module can take a case's own options.
  const imports = Object.keys(options).length > 0 ? [LoggerModule.forRoot(options)] : [];
  const app = await createApp(adapter, { imports, controllers: [Items], configure, appOptions });
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
  return app.getHttpServer();
}

class Apologise {
  catch(_error, host) {
    host.switchToHttp().getResponse().status(503).send('sorry');
  }
}
decorate(Apologise, [Catch()]);

class Orders {
  filtered() {
    throw new RangeError('out of stock');
  }
  guarded() {}
  missing() {
    throw new nest.NotFoundException('no such order');
  }
}
decorate(Orders, [Controller('orders')], {
  filtered: [Get(':id/filtered'), UseFilters(new Apologise())],
  guarded: [Get(':id/guarded'), UseGuards({ canActivate: () => false })],
  missing: [Get(':id')],
});

class Stock {
  count() {
    throw new RangeError('out of stock');
  }
}
decorate(Stock, [Resolver()], { count: [Query('count')] });

for (const adapter of Object.keys(ADAPTERS)) {
  for (const { name, run } of conformance((setup) => createServer(adapter, setup))) {
    test.serial(`${adapter}: ${name}`, (t) => t.notThrowsAsync(run));
  }

  test.serial(`${adapter}: a GraphQL line has its resolver and the real error`, async (t) => {
    const typeDefs = 'type Query { count: Int }';
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs })];
    const { send, closing } = await serve(t, adapter, { imports, providers: [Stock], appOptions });
    await send('/graphql', { json: { query: '{ count }' } });
    const [line] = await closing(1);
    t.like(line, { level: 'error', controller: 'Stock', action: 'count' });
    t.regex(line.error.stack, /Stock\.count/);
  });

  test.serial(`${adapter}: a line has its handler, and what a filter answered`, async (t) => {
    const prepare = (app) => app.setGlobalPrefix('api');
    const parts = { imports: [], controllers: [Orders], appOptions, prepare };
    const { send, closing } = await serve(t, adapter, parts);
    for (const path of ['orders/7/filtered', 'orders/7/guarded', 'orders/7', 'nowhere']) {
      await send(`/api/${path}`);
    }
    hasLines(t, await closing(4), [
      {
        msg: 'GET /api/orders/:id/filtered 503',
        controller: 'Orders',
        action: 'filtered',
        params: { id: '7' },
        error: { message: 'out of stock' },
      },
      { msg: 'GET /api/orders/:id/guarded 403', action: 'guarded' },
      { msg: 'GET /api/orders/:id 404', error: { message: 'no such order' } },
      { msg: 'GET /api/nowhere 404', route: undefined, error: undefined },
    ]);
  });
}
