import { log } from './logger.js';
import type { Logger } from './types.js';

const MAKES_LOGGER: ReadonlySet<PropertyKey> = new Set(['child', 'module', 'with']);

/** A logger whose lines belong to one request, even in a callback that has lost the request's scope. */
export function boundLogger(request: { run<T>(work: () => T): T }, logger: Logger = log): Logger {
  return new Proxy(logger, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]) => {
        const result = request.run((): unknown => member.apply(target, args));
        return MAKES_LOGGER.has(key) ? boundLogger(request, result as Logger) : result;
      };
    },
  });
}
