// What index.ts loads in a process that may serve requests. Loading it changes nothing. It is not public API.
export { watchFastify } from './fastify.js';
export { type Arrival, type Server, arrive, watchServer } from './servers.js';
