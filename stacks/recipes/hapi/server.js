import Hapi from '@hapi/hapi';
import { logHapi } from './log.js';

const server = Hapi.server({ host: '127.0.0.1', debug: false });
logHapi(server);
server.route({ method: 'GET', path: '/reset/{token}', handler: () => 'ok' });
server.route({
  method: 'GET',
  path: '/api/items/{id}',
  handler() {
    throw new RangeError('out of stock');
  },
});
await server.start();
console.log(server.info.uri);
