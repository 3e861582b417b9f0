import type { Filter } from '../model/contracts.js';
import type { LogEvent } from '../model/event.js';

/** How a rate limit says what it held back. The pipeline, which lies above filters, sets `send`. */
export const heldCounts: { send?: (count: LogEvent, limit: Filter) => void } = {};
