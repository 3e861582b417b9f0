// The same small application three times.
import { log, logFetch } from '@canonlog/core';

const encode = (text) => new TextEncoder().encode(text);

async function order(body) {
  await new Promise((resolve) => setTimeout(resolve, 1));
  log.info('ordering');
  if (body.count > 9) throw new RangeError('out of stock');
  return 'ordered';
}

export async function onExpress() {
  const [{ default: express }, { logger }] = await Promise.all([
    import('express'),
    import('@canonlog/express'),
  ]);
  const app = express().set('env', 'test').use(logger(), express.json());
  app.post('/items/:id', async (req, res) => res.send(await order(req.body)));
  return app.get('/reset/:token', (req, res) => res.send('ok'));
}

export async function onHono() {
  const [{ Hono }, { logger }] = await Promise.all([import('hono'), import('@canonlog/hono')]);
  const app = new Hono().use(logger()).onError((error, c) => c.body(null, 500));
  app.post('/items/:id', async (c) => c.text(await order(await c.req.json())));
  return app.get('/reset/:token', (c) => c.body(ReadableStream.from(['o', 'k'].map(encode))));
}

export const bare = logFetch(
  async (request) =>
    new Response(request.method === 'POST' ? await order(await request.json()) : 'ok'),
  { routes: ['/items/:id', '/reset/:token'] },
);
