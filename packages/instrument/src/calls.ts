// What the drivers' files share: finding a call's owner, and seeing its end. A driver calls some of
// these functions long after a hook has returned, so each guards its own steps.
import { AsyncLocalStorage } from 'node:async_hooks';
import { channel } from 'node:diagnostics_channel';
import {
  attempt,
  callsOf,
  cleanScope,
  currentScope,
  reportLimited,
  runIn,
  shared,
} from '@canonlog/core/internal';
import type { Around, Call, Calls, Hooks, Method } from '@canonlog/core/internal';
import { endCall, locate } from './callers.js';

export type Scope = NonNullable<ReturnType<typeof currentScope>>;

/** Hears how a call ended. */
export type Done = (failed: boolean, value?: unknown) => void;

export function currentCalls(): Calls | undefined {
  return callsOf(currentScope());
}

/** Runs a step of ours inside a driver's callback, where a throw would reach the application. */
export function safely(step: () => unknown): void {
  try {
    step();
  } catch (error) {
    reportLimited('timing a call', 'a line may lack detail: canonlog failed to time a call', error);
  }
}

/**
 * A pool or a socket calls back in the scope of whoever last used it. This keeps the caller's.
 * `done` first hears the callback's error and value.
 */
export function inScope(scope: Scope | undefined, callback: Method, done?: Done): Method {
  // `callers.ts` knows this frame by its name, which a minifier keeps because it is a key.
  const named: { canonlogCallback: Method } = {
    canonlogCallback: function (this: unknown, ...args: unknown[]) {
      if (done) safely(() => done(!!args[0], args[1]));
      return runIn(scope, () => callback.apply(this, args));
    },
  };
  return named.canonlogCallback;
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
export function whenSettled(result: unknown, done?: Done): unknown {
  if (!isPromise(result)) {
    done?.(false);
    return result;
  }
  const settle = (failed: boolean, value?: unknown): void =>
    safely(() => {
      done?.(failed, value);
      locate();
    });
  return result.then(
    (value) => {
      settle(false, value);
      return value;
    },
    (error: unknown) => {
      settle(true);
      throw error;
    },
  );
}

/** Calls `work`, and tells `done` if that throws. */
export function endOnThrow<T>(done: Done, work: () => T): T {
  let threw = true;
  try {
    const result = work();
    threw = false;
    return result;
  } finally {
    if (threw) done(true);
  }
}

/** Calls a method that answers through its last argument, if that is a function, or else a promise. */
export function follow(original: Method, self: unknown, args: unknown[], done: Done): unknown {
  const callback = args.at(-1);
  if (typeof callback !== 'function' || isClass(callback)) {
    return whenSettled(
      endOnThrow(done, () => original.apply(self, args)),
      done,
    );
  }
  const bound = args.with(-1, inScope(currentScope(), callback as Method, done));
  return endOnThrow(done, () => original.apply(self, bound));
}

/** MongoDB's last argument can be the class of its reply. */
function isClass(given: object): boolean {
  return Object.getOwnPropertyDescriptor(given, 'prototype')?.writable === false;
}

/** For a method whose promise the application awaits, around a call that is timed further in. */
export const awaited: Around<unknown> = (original, self, args) => {
  const result = original.apply(self, args);
  return currentScope()?.unit ? whenSettled(result) : result;
};

/** Ends a call, and lets a stack be taken for it if it was slow or repeated. */
export function ending(call: Call): Done {
  return (failed) => endCall(call, failed);
}

const DONE = Symbol('canonlog.done');

/**
 * Times the calls on a tracing channel. Only a call's start is in the caller's scope, so what ends it
 * is kept on the message, which is the same object throughout.
 */
export function timeChannel<Message>(
  hooks: Hooks,
  channel: string,
  start: (calls: Calls | undefined, message: Message) => Done | undefined,
): void {
  type Timed = Message & { [DONE]?: Done | undefined; result?: unknown };
  const end = (message: Timed, failed: boolean): void => {
    message[DONE]?.(failed, message.result);
    message[DONE] = undefined;
  };
  hooks.listen<Timed>(`tracing:${channel}:start`, (message) => {
    message[DONE] = start(currentCalls(), message);
  });
  hooks.listen<Timed>(`tracing:${channel}:error`, (message) => end(message, true));
  // Not `asyncEnd`, which follows the caller's callback: that may have written the line.
  hooks.listen<Timed>(`tracing:${channel}:asyncStart`, (message) => {
    end(message, false);
    if (!('error' in (message as object))) locate();
  });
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
  events.bindStore(storage, (message) => attempt(event, () => scopeOf(message as Message)));
  hooks.onUndo(() => events.unbindStore(storage));
}
