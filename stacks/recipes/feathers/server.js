import { once } from 'node:events';
import { feathers } from '@feathersjs/feathers';
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa';

const app = koa(feathers()).use(errorHandler()).use(bodyParser()).configure(rest());
app.use('orders', {
  async create() {
    throw new RangeError('out of stock');
  },
});
const server = await app.listen(0, '127.0.0.1');
if (!server.listening) await once(server, 'listening');
console.log(`http://127.0.0.1:${server.address().port}`);
