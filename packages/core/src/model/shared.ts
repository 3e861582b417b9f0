const KEY = Symbol.for('@canonlog/core.state.v1');

/**
 * Process-wide state, one value for all loaded copies of core (two installs, or two versions).
 * Any copy may meet what another stored, so it must not rely on `instanceof` or `#private` access.
 */
export function shared<T>(name: string, create: () => T): T {
  const state = ((globalThis as { [KEY]?: Record<string, unknown> })[KEY] ??= {});
  return (state[name] ??= create()) as T;
}
