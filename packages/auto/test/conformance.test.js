import '@canonlog/auto';
import http from 'node:http';
import http2 from 'node:http2';
import { conformance } from '@canonlog/core/testing';
import { logger as expressLogger } from '@canonlog/express';
import { logger as fastifyLogger } from '@canonlog/fastify';
import { logger as koaLogger } from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import test from 'ava';
import Fastify from 'fastify';
import * as expresses from '../../express/test/versions.js';
import * as koas from '../../koa/test/versions.js';

const onExpress = (express) => (options, handle) => {
  const answer = (req, res, next) => handle(req, res).then((text) => res.send(text), next);
  const app = expresses.quietApp(express);
  if (options) app.use(expressLogger(options));
  app.use(express.json(), (req, res, next) => {
    if (req.get('x-deny')) return res.sendStatus(401);
    if (req.get('x-user')) req.user = { id: req.get('x-user') };
    next();
  });
  app.use('/orgs/:org', express.Router().get('/items/:id', answer).post('/items/:id', answer));
  app.get('/reset/:token', answer);
  return http.createServer((req, res) => app(req, res));
};

const onKoa = (Koa, protocol) => (options, handle) => {
  const answer = async (ctx) => (ctx.body = await handle(ctx.req, ctx.res));
  const items = new Router().get('/items/:id', answer).post('/items/:id', answer);
  const router = new Router().use('/orgs/:org', items.routes()).get('/reset/:token', answer);
  const app = koas.quietApp(Koa);
  if (options) app.use(koaLogger(options));
  app.use(bodyParser()).use((ctx, next) => {
    if (ctx.get('x-deny')) ctx.throw(401);
    if (ctx.get('x-user')) ctx.state.user = { id: ctx.get('x-user') };
    return next();
  });
  return protocol.createServer(app.use(router.routes()).callback());
};

async function onFastify(options, handle) {
  const handler = (request, reply) => handle(request.raw, reply.raw);
  const app = Fastify();
  if (options) app.register(fastifyLogger(options));
  app.addHook('preHandler', async (request, reply) => {
    if (request.headers['x-deny']) return reply.code(401).send();
    if (request.headers['x-user']) request.user = { id: request.headers['x-user'] };
  });
  const items = async (org) => org.route({ method: ['GET', 'POST'], url: '/items/:id', handler });
  app.register(items, { prefix: '/orgs/:org' });
  await app.get('/reset/:token', handler).ready();
  return app.server;
}

const SERVERS = Object.fromEntries([
  ...expresses.VERSIONS.map(([name, express]) => [name, onExpress(express)]),
  ...koas.VERSIONS.map(([name, Koa]) => [name, onKoa(Koa, http)]),
  ['Koa on HTTP/2', onKoa(koas.VERSIONS[1][1], http2)],
  ['Fastify', onFastify],
]);

// Each case makes a new application, so its first request is the application's first too.
for (const [framework, create] of Object.entries(SERVERS)) {
  // Only a plugin can take a case's own options.
  const alone = conformance(({ options, handle }) =>
    create(Object.keys(options).length > 0 ? options : undefined, handle),
  );
  const both = conformance(({ options, handle }) => create(options, handle));
  for (const [mode, cases] of Object.entries({ alone, 'with its plugin': both })) {
    for (const { name, run } of cases) {
      test.serial(`${framework} ${mode}: ${name}`, (t) => t.notThrowsAsync(run));
    }
  }
}
