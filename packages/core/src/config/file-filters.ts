// The built-in filters as the configuration file gives them.
import type { Filter } from '../model/contracts.js';
import * as read from '../model/options.js';
import type { Named } from './chains.js';
import { checkedLater, unquoteMembers } from './file-values.js';
import { byModule, level, origin, startup } from '../filters/matching.js';
import { rateLimit } from '../filters/rate-limit.js';

/** Each filter's function, and the keys that hold its arguments. */
const TYPES: Record<string, [make: (...args: never[]) => Filter, ...keys: string[]]> = {
  level: [level, 'action', 'comparison', 'level'],
  module: [byModule, 'action', 'relation', 'name'],
  origin: [origin, 'action', 'origin'],
  startup: [startup, 'action'],
  rateLimit: [
    (burst, repeats, interval) => rateLimit({ burst, repeats, interval }),
    'burst',
    'repeats',
    'interval',
  ],
};

const builtInFilter: read.Reader<Filter> = (value, path) => {
  const given = unquoteMembers(read.record(value, path), 'name');
  const types = Object.keys(TYPES);
  const type = types.find((one) => one.toLowerCase() === String(given.type).trim().toLowerCase());
  const [make, ...keys] =
    TYPES[type ?? ''] ?? read.refuse(`${path}.type`, `one of ${types.join(', ')}`, given.type);
  read.options(Object.fromEntries(['type', ...keys].map((key) => [key, checkedLater])))(
    given,
    path,
  );
  try {
    return make(...(keys.map((key) => given[key]) as never[]));
  } catch (error) {
    // "the action of filters.level()" becomes the place in the file.
    const call = /(?:the (\w+) (?:of|given to) )?filters\.\w+\(\)/;
    const place = (_: string, key?: string): string => (key ? `${path}.${key}` : path);
    throw new TypeError((error as Error).message.replace(call, place));
  }
};

/** A list adds to the program's filters too, since those may be what keeps something out of the log. */
export const readFileFilters: read.Reader<Named> = (value, path) => {
  if (!Array.isArray(value)) return read.recordOf(read.nullable(builtInFilter))(value, path);
  const filters = read.listOf(builtInFilter)(value, path);
  return Object.fromEntries(filters.map((one, index) => [`file[${index}] ${one.name}`, one]));
};
