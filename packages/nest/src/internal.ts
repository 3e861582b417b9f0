// What @canonlog/auto needs too. It is not public API. Nothing here imports Nest, because
// canonlog/auto may be installed where the application's Nest is out of reach.
export { CORE_FILES, followNest } from './follow.js';
export { isRoute } from './handlers.js';
