import http from 'node:http';
import http2 from 'node:http2';
import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import test from 'ava';
import { VERSIONS, quietApp } from './versions.js';

for (const [version, Koa] of VERSIONS) {
  for (const [protocol, { createServer }] of Object.entries({ http, http2 })) {
    const cases = conformance(({ options, handle }) => {
      const answer = async (ctx) => (ctx.body = await handle(ctx.req, ctx.res));
      const items = new Router().get('/items/:id', answer).post('/items/:id', answer);
      const router = new Router().use('/orgs/:org', items.routes()).get('/reset/:token', answer);
      const app = quietApp(Koa).use(logger(options)).use(bodyParser());
      app.use((ctx, next) => {
        if (ctx.get('x-deny')) ctx.throw(401);
        if (ctx.get('x-user')) ctx.state.user = { id: ctx.get('x-user') };
        return next();
      });
      return createServer(app.use(router.routes()).callback());
    });
    for (const { name, run } of cases) {
      test(`${version} on ${protocol}: ${name}`, (t) => t.notThrowsAsync(run));
    }
  }
}
