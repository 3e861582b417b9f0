// What the drivers' files share: finding a call's owner, and seeing its end.
import { AsyncLocalStorage } from 'node:async_hooks';
import { channel } from 'node:diagnostics_channel';
import { callsOf, cleanScope, currentScope, runIn, shared } from '@canonlog/core/internal';
import type { Around, Hooks, Method } from '@canonlog/core/internal';

export type Scope = NonNullable<ReturnType<typeof currentScope>>;
type Calls = NonNullable<ReturnType<typeof callsOf>>;
export type EndCall = ReturnType<Calls['start']>;

export function currentCalls(): Calls | undefined {
  return callsOf(currentScope());
}

/** A pool or a socket calls back in the scope of whoever last used it. This keeps the caller's. */
export function inScope(scope: Scope | undefined, callback: Method, first?: Method): Method {
  return function (...args) {
    first?.(...args);
    return runIn(scope, () => callback.apply(this, args));
  };
}

/** For a method that opens a connection or starts a loop: work that is shared, and counts for no request. */
export const unowned: Around<unknown> = (original, self, args) => {
  const scope = currentScope();
  if (!scope) return original.apply(self, args);
  const bound = args.map((arg) =>
    typeof arg === 'function' ? inScope(scope, arg as Method) : arg,
  );
  return runIn(cleanScope(scope), () => original.apply(self, bound));
};

/** The scope for such work, when a driver starts it in the current one. */
export function unownedScope(): Scope | undefined {
  const scope = currentScope();
  return scope && cleanScope(scope);
}

export function isPromise(value: unknown): value is Promise<unknown> {
  return typeof (value as Partial<Promise<unknown>> | undefined)?.then === 'function';
}

/** The caller gets the derived promise, so a rejection that it ignores is still unhandled. */
export function whenSettled(
  result: unknown,
  done: (failed: boolean, value?: unknown) => void,
): unknown {
  if (!isPromise(result)) {
    done(false);
    return result;
  }
  return result.then(
    (value) => {
      done(false, value);
      return value;
    },
    (error: unknown) => {
      done(true);
      throw error;
    },
  );
}

/** Calls `work`, and ends the call if that throws. A rethrow would hide where an uncaught error began. */
export function endOnThrow<T>(end: EndCall | undefined, work: () => T): T {
  let threw = true;
  try {
    const result = work();
    threw = false;
    return result;
  } finally {
    if (threw) end?.(true);
  }
}

/** For a pool's method that promises a connection. */
export const timeWait: Around<unknown> = (original, self, args) => {
  const result = original.apply(self, args);
  const stop = currentCalls()?.wait();
  return stop ? whenSettled(result, stop) : result;
};

const END = Symbol('canonlog.end');

/**
 * Times the calls on a tracing channel. Only a call's start is in the caller's scope, so what ends it
 * is kept on the message, which is the same object throughout.
 */
export function timeChannel<Message>(
  hooks: Hooks,
  channel: string,
  start: (calls: Calls, message: Message) => ((failed: boolean) => void) | undefined,
): void {
  type Timed = Message & { [END]?: ((failed: boolean) => void) | undefined };
  const end = (message: Timed, failed: boolean): void => {
    message[END]?.(failed);
    message[END] = undefined;
  };
  hooks.listen<Timed>(`tracing:${channel}:start`, (message) => {
    const calls = currentCalls();
    message[END] = calls && start(calls, message);
  });
  hooks.listen<Timed>(`tracing:${channel}:error`, (message) => end(message, true));
  // Not `asyncEnd`, which follows the caller's callback: that may have written the line.
  hooks.listen<Timed>(`tracing:${channel}:asyncStart`, (message) => end(message, false));
}

/** Chooses the scope for what a driver runs under one event of a tracing channel. */
export function bindScope<Message>(
  hooks: Hooks,
  event: string,
  scopeOf: (message: Message) => Scope | undefined,
): void {
  // Core made this when it was loaded. A channel takes the storage itself.
  const { storage } = shared('context', () => ({ storage: new AsyncLocalStorage<unknown>() }));
  const events = channel(`tracing:${event}`);
  events.bindStore(storage, (message) => scopeOf(message as Message));
  hooks.onUndo(() => events.unbindStore(storage));
}
