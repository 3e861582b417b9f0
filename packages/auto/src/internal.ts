// What index.ts loads in a process that serves requests. It is not public API.
import { attempt } from '@canonlog/core/internal';
import { followOwnLoggers } from './loggers.js';

export { watchFastify } from './fastify.js';
export { type Arrival, type Server, arrive, watchServer } from './servers.js';

attempt("following the application's loggers", followOwnLoggers);
