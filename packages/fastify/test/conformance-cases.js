import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/fastify';

async function createServer(app, { options, handle }) {
  const handler = (request, reply) => handle(request.raw, reply.raw);
  app.register(logger(options));
  app.addHook('preHandler', async (request, reply) => {
    if (request.headers['x-deny']) return reply.code(401).send();
    if (request.headers['x-user']) request.user = { id: request.headers['x-user'] };
  });
  const items = async (org) => org.route({ method: ['GET', 'POST'], url: '/items/:id', handler });
  app.register(items, { prefix: '/orgs/:org' });
  await app.get('/reset/:token', handler).ready();
  return app.server;
}

export function casesOn(Fastify) {
  return [false, true].flatMap((http2) =>
    conformance((setup) => createServer(Fastify({ http2 }), setup)).map(({ name, run }) => ({
      name: `HTTP/${http2 ? 2 : 1}: ${name}`,
      run,
    })),
  );
}
