export { byModule as module, level, origin, startup } from './matching.js';
export { rateLimit } from './rate-limit.js';
