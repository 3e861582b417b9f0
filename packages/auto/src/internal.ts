// What index.ts loads in a process that serves requests. It is not public API.
export { watchFastify } from './fastify.js';
export { type Arrival, type Server, arrive, watchServer } from './servers.js';
