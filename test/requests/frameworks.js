// The same small application on every framework: a JSON parser, and ALL /run/:id, which answers with
// what `handle(req, res)` gives. Each returns a server. Without `options` there is no logger.
import { createServer } from 'node:http';
import { logRequests, recordedRequest } from '@canonlog/core';
import * as forExpress from '@canonlog/express';
import * as forFastify from '@canonlog/fastify';
import * as forKoa from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import Fastify from 'fastify';
import * as expresses from '../../packages/express/test/versions.js';
import * as koas from '../../packages/koa/test/versions.js';

const onExpress = (express) => (options, handle) => {
  const app = expresses.quietApp(express);
  if (options) app.use(forExpress.logger(options));
  app.use(express.json()).all('/run/:id', (req, res, next) => {
    new Promise((resolve) => resolve(handle(req, res))).then(
      (answer) => res.send(answer),
      // What Express 5 does with a rejection.
      (error) => next(error || new Error('Rejected promise')),
    );
  });
  app.use((error, req, res, next) =>
    res.headersSent ? next(error) : res.sendStatus(error.status ?? 500),
  );
  return createServer(app);
};

const onKoa = (Koa) => (options, handle) => {
  const app = koas.quietApp(Koa);
  if (options) app.use(forKoa.logger(options));
  const router = new Router().all('/run/:id', async (ctx) => {
    ctx.body = await handle(ctx.req, ctx.res);
  });
  return createServer(
    app.use(bodyParser()).use(router.routes()).use(router.allowedMethods()).callback(),
  );
};

async function onFastify(options, handle) {
  const app = Fastify();
  if (options) app.register(forFastify.logger(options));
  await app.all('/run/:id', async (request, reply) => handle(request.raw, reply.raw)).ready();
  return app.server;
}

function onNode(options, handle) {
  async function handler(req, res) {
    try {
      const id = /^\/run\/([^/?]+)/.exec(req.url)?.[1];
      if (!id) return res.writeHead(404).end();
      res.end(await handle(Object.assign(req, { route: '/run/:id', params: { id } }), res));
    } catch (error) {
      recordedRequest(req)?.fail(error);
      res.writeHead(error?.status ?? 500).end();
    }
  }
  return createServer(options ? logRequests(handler, options) : handler);
}

export const FRAMEWORKS = new Map([
  ...expresses.VERSIONS.map(([name, express]) => [name, onExpress(express)]),
  ...koas.VERSIONS.map(([name, Koa]) => [name, onKoa(Koa)]),
  ['Fastify', onFastify],
  ['node:http', onNode],
]);
