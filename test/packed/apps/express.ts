import type { AddressInfo } from 'node:net';
import express from 'express';
import { log, logger } from '@canonlog/express';

const app = express();
app.use(logger());
app.get('/orders/:id', (_request, response) => {
  log.metadata({ plan: 'pro' });
  response.send('found');
});

const server = app.listen(0, '127.0.0.1', () => {
  console.error(`listening on ${(server.address() as AddressInfo).port}`);
});
