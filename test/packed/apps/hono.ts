import { serve } from '@hono/node-server';
import { Hono } from 'hono';
import { log, logger } from '@canonlog/hono';

const app = new Hono();
app.use(logger());
app.get('/orders/:id', (c) => {
  log.metadata({ plan: 'pro' });
  return c.text('found');
});

serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => {
  console.error(`listening on ${port}`);
});
