// Ways to make each client fail on planted values. `keeps` is what an engineer needs of the error.
// Libraries are imported only by `connect`, so that a skipped test can still list its titles.
import { mongoClients } from './mongodb.js';
import { redisClients } from './redis.js';
import { sqlClients } from './sql.js';

export const clients = [...sqlClients, ...mongoClients, ...redisClients];
