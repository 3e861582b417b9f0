// An emitter discards what its listeners return, and that is the only way to learn when an async one
// is done. Listeners are therefore replaced for the moment of one emit. Node still makes the calls,
// and the application never sees the stand-ins, so `off`, `once` and `captureRejections` work as before.
import { types } from 'node:util';
import { attempt } from '../runtime/faults.js';
import { Hooks } from '../runtime/hooks.js';
import type { Message } from './message.js';

export type Listener = (this: unknown, ...args: unknown[]) => unknown;

/** Calls a listener as part of a message. */
export function callListener(
  message: Message,
  listener: Listener,
  self: unknown,
  args: unknown[],
): unknown {
  let result: unknown;
  // Awaiting a thenable that the emitter would have ignored could start it, as it does a query.
  const awaited = message.run(() =>
    types.isPromise((result = listener.apply(self, args))) ? result : undefined,
  );
  if (!awaited) return result;
  // Watching a promise marks its rejection as handled. Nobody else holds an async function's
  // promise, so passing the rejection on restores what would have happened. Any other promise may
  // have a handler that cannot be seen, and passing that on could end a healthy process.
  if (attempt(undefined, () => isAsync(listener))) return awaited;
  awaited.catch((error: unknown) => message.ensureLogged(error));
  return result;
}

/** Also true for an async function behind `bind` or `once`. */
function isAsync(listener: Listener): boolean {
  const inner = (listener as { listener?: unknown }).listener ?? listener;
  return Object.prototype.toString.call(inner) === '[object AsyncFunction]';
}

/**
 * Makes the listeners at `table[key]` part of `message`. They are put back as the first one is
 * called, or by the function that this returns.
 */
export function followListeners(
  table: object | undefined,
  key: PropertyKey,
  message: Message,
): () => void {
  const lists = table as Record<PropertyKey, Listener | Listener[] | undefined> | undefined;
  const real = lists?.[key];
  if (!lists || !real) return () => {};
  const standIns = [real].flat().map(
    (listener): Listener =>
      function (...args) {
        restore();
        return callListener(message, listener, this, args);
      },
  );
  const restore = (): void => {
    if (lists[key] === standIns) lists[key] = real;
  };
  lists[key] = standIns;
  return restore;
}

/** Wraps a method of one object. `around` gets the arguments, and the method as it was. */
export function wrapMethod(
  target: object,
  name: string,
  around: (args: unknown[], original: (...args: unknown[]) => unknown) => unknown,
): void {
  // Sockets come and go, so no list of what to undo may outlive one.
  new Hooks().wrap(target, name, (original, _self, args) => around(args, original.bind(target)));
}

const WATCHED = Symbol.for('canonlog.watched');

/** Notes the latest settings on a server or a socket, and calls `watch` the first time only. */
export function watchOnce<Settings>(
  target: object,
  settings: Settings,
  watch: (latest: () => Settings) => void,
): void {
  const first = !Object.hasOwn(target, WATCHED);
  Object.defineProperty(target, WATCHED, { value: settings, configurable: true });
  if (first) watch(() => Reflect.get(target, WATCHED) as Settings);
}
