import Fastify from 'fastify';
import { log, logger } from '@canonlog/fastify';

const app = Fastify();
void app.register(logger());
app.get('/orders/:id', async () => {
  log.metadata({ plan: 'pro' });
  return 'found';
});

void app.listen({ port: 0, host: '127.0.0.1' }).then((url) => {
  console.error(`listening on ${new URL(url).port}`);
});
