// A shop on each framework. For the mix it has a body parser, nine other middleware and a mounted
// router, and for bare traffic only the one route. Each function returns a server that is not listening.
import { createServer } from 'node:http';

const load = async (name) => (await import(name)).default;
const OTHER_MIDDLEWARE = 9;
const [SEARCH, USER, ORDERS] = ['/search', '/users/:id', '/orgs/:id/orders'];

/** Waits once, as for a query, and adds a field to the request's line. */
async function answer(logger, { id }) {
  await Promise.resolve();
  logger.metadata?.({ user_id: id ?? 'guest' });
  return { id };
}

async function express(logger, isMix) {
  const express = await load('express');
  const app = express();
  const first = logger.plugin ? (await logger.plugin('./express')).logger() : logger.middleware;
  if (first) app.use(first);
  const route = async (req, res) => res.json(await answer(logger, req.params));
  if (!isMix) return createServer(app.get(`/api${USER}`, route));

  app.use(express.json());
  for (let i = 0; i < OTHER_MIDDLEWARE; i++) app.use((_req, _res, next) => next());
  app.use('/api', express.Router().get(SEARCH, route).get(USER, route).post(ORDERS, route));
  app.use((_req, res) => res.status(404).json({}));
  return createServer(app);
}

async function koa(logger, isMix) {
  const [Koa, Router] = [await load('koa'), await load('@koa/router')];
  // wrk hangs up on its last requests, which Koa would print.
  const app = Object.assign(new Koa(), { silent: true });
  if (logger.plugin) app.use((await logger.plugin('./koa')).logger());
  if (logger.middleware) {
    app.use((ctx, next) => {
      if (logger.wantsContext) ctx.req.ctx = ctx;
      return logger.middleware(ctx.req, ctx.res, next);
    });
  }
  const route = async (ctx) => void (ctx.body = await answer(logger, ctx.params));
  if (!isMix)
    return createServer(app.use(new Router().get(`/api${USER}`, route).routes()).callback());

  app.use((await import('@koa/bodyparser')).bodyParser());
  for (let i = 0; i < OTHER_MIDDLEWARE; i++) app.use((_ctx, next) => next());
  const api = new Router().get(SEARCH, route).get(USER, route).post(ORDERS, route);
  return createServer(app.use(new Router().use('/api', api.routes()).routes()).callback());
}

async function nest(logger, isMix) {
  await import('reflect-metadata');
  const { Controller, Get, Module, Param, Post } = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  class Shop {}
  const routes = { user: Get(USER), ...(isMix && { search: Get(SEARCH), order: Post(ORDERS) }) };
  for (const [name, decorate] of Object.entries(routes)) {
    Object.assign(Shop.prototype, { [name]: (params) => answer(logger, params) });
    Param()(Shop.prototype, name, 0);
    decorate(Shop.prototype, name, Object.getOwnPropertyDescriptor(Shop.prototype, name));
  }
  Controller('api')(Shop);

  class App {}
  const imports = logger.plugin ? [(await logger.plugin('./nest')).module()] : [];
  Module({ imports, controllers: [Shop] })(App);
  const app = await NestFactory.create(App, { logger: false, bodyParser: isMix });
  if (logger.middleware) app.use(logger.middleware);
  for (let i = 0; isMix && i < OTHER_MIDDLEWARE; i++) app.use((_req, _res, next) => next());
  return (await app.init()).getHttpServer();
}

export const APPS = { express, koa, nest };
