import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/fastify';
import test from 'ava';
import Fastify from 'fastify';

for (const http2 of [false, true]) {
  const cases = conformance(async ({ options, handle }) => {
    const handler = (request, reply) => handle(request.raw, reply.raw);
    const app = Fastify({ http2 });
    app.register(logger(options));
    app.addHook('preHandler', async (request, reply) => {
      if (request.headers['x-deny']) return reply.code(401).send();
      if (request.headers['x-user']) request.user = { id: request.headers['x-user'] };
    });
    const items = async (org) => org.route({ method: ['GET', 'POST'], url: '/items/:id', handler });
    app.register(items, { prefix: '/orgs/:org' });
    await app.get('/reset/:token', handler).ready();
    return app.server;
  });
  for (const { name, run } of cases) {
    test(`HTTP/${http2 ? 2 : 1}: ${name}`, (t) => t.notThrowsAsync(run));
  }
}
