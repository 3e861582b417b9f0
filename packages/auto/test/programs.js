// The source of small applications, each of which makes `server`.
const FAIL = "() => { throw new RangeError('out of stock'); }";

export const express = (name, mount = '') => `
  import express from '${name}';
  const server = express().set('env', 'test')${mount};
  server.use('/orgs/:org', express.Router().get('/items/:id', ${FAIL}));
  server.get('/health', (req, res) => res.send('ok'))`;

export const koa = (mount = '') => `
  import Koa from 'koa';
  import { Router } from '@koa/router';
  const router = new Router().get('/orgs/:org/items/:id', ${FAIL});
  router.get('/health', (ctx) => (ctx.body = 'ok'));
  const server = new Koa()${mount}.use(router.routes());
  server.silent = true`;

export const fastify = (mount = '') => `
  import Fastify from 'fastify';
  const app = Fastify()${mount}.get('/orgs/:org/items/:id', ${FAIL}).get('/health', () => 'ok');
  app.get('/reset/:token', () => 'ok');
  const server = app.ready().then(() => app.server)`;

export const nest = (adapter) => `
  import { Controller, Get, Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { ${adapter}Adapter } from '@nestjs/platform-${adapter.toLowerCase()}';
  class Items { show() { (${FAIL})(); } }
  Get('orgs/:org/items/:id')(Items, 'show', { value: Items.prototype.show });
  Controller()(Items);
  class App {}
  Module({ controllers: [Items] })(App);
  const server = NestFactory.create(App, new ${adapter}Adapter(), { logger: false }).then(async (app) => {
    await app.init();
    await app.getHttpAdapter().getInstance().ready?.();
    return app.getHttpServer();
  })`;

export const plain = (handler = "res.end('ok')") => `
  import http from 'node:http';
  const server = http.createServer(async (req, res) => { ${handler} })`;

export const FAILED = {
  level: 'error',
  msg: 'GET /orgs/:org/items/:id 500',
  params: { org: 'north', id: '7' },
  error: { type: 'RangeError', message: 'out of stock' },
};

/** A server that answers probes at once, and loads its application for the first real request. */
export const lazy = (source) => `
  import http from 'node:http';
  async function load() {
    ${source.replace(/import (.+?) from ('.+?')/g, 'const $1 = await import($2)').replace('const Koa', 'const { default: Koa }')};
    const made = await server;
    return made.callback?.() ?? made.listeners('request')[0];
  }
  const server = http.createServer(async (req, res) => {
    if (req.url === '/ready') res.end('ok');
    else (await load())(req, res);
  })`;
