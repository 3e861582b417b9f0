import { createServer } from 'node:http2';
import { logFetch } from '@canonlog/core';
import { fetchConformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/hono';
import { createAdaptorServer } from '@hono/node-server';
import test from 'ava';
import { Hono } from 'hono';

function application({ options, handle }) {
  const app = new Hono();
  app.onError((error, c) => c.text('failed', 500));
  app.use(logger(options), async (c, next) => {
    if (c.req.method === 'POST') await c.req.json();
    if (c.req.header('x-deny')) return c.body(null, 401);
    if (c.req.header('x-user')) c.set('user', { id: c.req.header('x-user') });
    await next();
  });
  const answer = async (c) => {
    const result = await handle(c.req.raw);
    return typeof result === 'string' ? c.text(result) : result;
  };
  app.route('/orgs/:org', new Hono().on(['GET', 'POST'], '/items/:id', answer));
  return app.get('/reset/:token', answer);
}

const onNode = (options) => (setup) =>
  createAdaptorServer({
    fetch: application(setup).fetch,
    overrideGlobalObjects: false,
    ...options,
  });

const SERVERS = {
  'as a fetch handler': (setup) => application(setup).fetch,
  'inside logFetch': (setup) => logFetch(application(setup).fetch, setup.options),
  'on node:http': onNode(),
  'on node:http2': onNode({ createServer }),
};

for (const [where, create] of Object.entries(SERVERS)) {
  for (const { name, run } of fetchConformance(create))
    test(`${where}: ${name}`, (t) => t.notThrowsAsync(run));
}
