import { AUTOMATIC } from '@canonlog/core/internal';
import { logger } from '@canonlog/fastify';
import { start } from './servers.js';

/** Not by `register`, which would show among the application's plugins and wait for its turn. */
export function watchFastify(app: object): void {
  start();
  logger(AUTOMATIC)(app as never, {}, () => {});
}
