import { conformance } from '@canonlog/core/testing';
import { All, Controller, Req, Res, UnauthorizedException } from '@nestjs/common';
import test from 'ava';
import { ADAPTERS, ALL_PATHS, createApp, decorate } from '../support/app.js';

function authenticate(request, _response, next) {
  if (request.headers['x-deny']) throw new UnauthorizedException();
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
  const app = await createApp(adapter, { options, controllers: [Items], configure });
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
  return app.getHttpServer();
}

for (const adapter of Object.keys(ADAPTERS)) {
  for (const { name, run } of conformance((setup) => createServer(adapter, setup))) {
    test.serial(`${adapter}: ${name}`, (t) => t.notThrowsAsync(run));
  }
}
