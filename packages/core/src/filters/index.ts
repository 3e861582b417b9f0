export { level, module, origin, startup } from './matching.js';
export { rateLimit } from './rate-limit.js';
