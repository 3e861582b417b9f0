import type { AddressInfo } from 'node:net';
import { Router } from '@koa/router';
import Koa from 'koa';
import { log, logger } from '@canonlog/koa';

const router = new Router().get('/orders/:id', (context) => {
  log.metadata({ plan: 'pro' });
  context.body = 'found';
});

const app = new Koa();
app.use(logger());
app.use(router.routes());

const server = app.listen(0, '127.0.0.1', () => {
  console.error(`listening on ${(server.address() as AddressInfo).port}`);
});
