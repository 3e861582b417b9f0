import { createServer } from 'node:http2';
import { logFetch } from '@canonlog/core';
import { fetchConformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/hono';
import { createAdaptorServer } from '@hono/node-server';

function application(Hono, { options, handle }) {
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

export function casesOn(Hono) {
  const handler = (setup) => application(Hono, setup).fetch;
  const onNode = (options) => (setup) =>
    createAdaptorServer({ fetch: handler(setup), overrideGlobalObjects: false, ...options });
  const servers = {
    'as a fetch handler': handler,
    'inside logFetch': (setup) => logFetch(handler(setup), setup.options),
    'on node:http': onNode(),
    'on node:http2': onNode({ createServer }),
  };
  return Object.entries(servers).flatMap(([where, create]) =>
    fetchConformance(create).map(({ name, run }) => ({ name: `${where}: ${name}`, run })),
  );
}
