import { log } from '@canonlog/core';
import { onExpress } from './shop.js';

const server = (await onExpress()).listen(0, '127.0.0.1', () =>
  log.info('listening', { port: server.address().port }),
);
