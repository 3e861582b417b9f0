import http from 'node:http';
import http2 from 'node:http2';
import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';

/** The conformance suite's cases, on this copy of Koa, over both protocols. */
export function casesOn(Koa) {
  return Object.entries({ http, http2 }).flatMap(([protocol, { createServer }]) =>
    conformance((setup) => createServer(application(Koa, setup).callback())).map(
      ({ name, run }) => ({ name: `on ${protocol}, ${name}`, run }),
    ),
  );
}

function application(Koa, { options, handle }) {
  const answer = async (ctx) => (ctx.body = await handle(ctx.req, ctx.res));
  const items = new Router().get('/items/:id', answer).post('/items/:id', answer);
  const router = new Router().use('/orgs/:org', items.routes()).get('/reset/:token', answer);
  const app = Object.assign(new Koa(), { silent: true }).use(logger(options)).use(bodyParser());
  app.use((ctx, next) => {
    if (ctx.get('x-deny')) ctx.throw(401);
    if (ctx.get('x-user')) ctx.state.user = { id: ctx.get('x-user') };
    return next();
  });
  return app.use(router.routes());
}
