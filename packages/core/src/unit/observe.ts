import { attempt, isThenable } from '../runtime/faults.js';

/** Calls `step` when `work` is over. What it returns, throws or rejects with reaches the caller. */
export function observe<T>(work: () => T, step: (failure?: { error: unknown }) => void): T {
  const done: typeof step = (failure) => attempt('ending work', () => step(failure));
  let result: T;
  try {
    result = work();
  } catch (error) {
    done({ error });
    throw error;
  }
  if (!canBeAwaited(result)) {
    done();
    return result;
  }
  // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
  return Promise.resolve(result).then(
    (value) => {
      done();
      return value;
    },
    (error: unknown) => {
      done({ error });
      throw error;
    },
  ) as T;
}

/** A strict proxy throws when asked for `then`. */
function canBeAwaited(value: unknown): boolean {
  try {
    return isThenable(value);
  } catch {
    return false;
  }
}
