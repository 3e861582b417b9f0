export { level, module, origin, startup } from '../config/filters/matching.js';
export { rateLimit } from '../config/filters/rate-limit.js';
