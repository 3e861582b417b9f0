// The one way in which canonlog changes other people's code.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { shared } from '../model/shared.js';
import { reportLimited } from './faults.js';
import { type Need, cannotFollow } from './libraries.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Stands in for a method. It must call `original` once, and give the caller what that gives. */
export type Around<Self> = (original: Method, self: Self, args: unknown[]) => unknown;

type Wrapping = Around<unknown> | { make: (original: Method) => Method };

/** The changes that one part of canonlog has made to the process, kept so that they can be undone. */
export class Hooks {
  active = true;
  private readonly undos: (() => void)[] = [];
  private readonly wrapped = new WeakMap<object, Set<PropertyKey>>();

  /**
   * Wraps a method once. If `around` itself throws, that is reported, and the caller gets what the
   * method alone would give. Returns false, and changes nothing, if there is no method that can be
   * wrapped; with `need`, the user is then told once.
   */
  wrap<Self>(target: unknown, key: PropertyKey, around: Around<Self>, need?: Need): boolean {
    return this.replace(target, key, need, (original, self, args) =>
      guarded(key, around, original, self as Self, args),
    );
  }

  /**
   * As `wrap`, for a step that only comes before the method, and may replace its arguments. Prefer
   * it: it is cheaper, and Node still points to the application's own line if the method throws.
   */
  before<Self>(
    target: unknown,
    key: PropertyKey,
    step: (self: Self, args: unknown[]) => void,
    need?: Need,
  ): boolean {
    return this.replace(target, key, need, (original, self, args) => {
      try {
        step(self as Self, args);
      } catch (error) {
        reportFault(key, error);
      }
      return original.apply(self, args);
    });
  }

  /** As `before`, for a step that comes once the method has returned. */
  after<Self>(
    target: unknown,
    key: PropertyKey,
    step: (self: Self, args: unknown[], result: unknown) => void,
    need?: Need,
  ): boolean {
    return this.replace(target, key, need, (original, self, args) => {
      const result = original.apply(self, args);
      try {
        step(self as Self, args, result);
      } catch (error) {
        reportFault(key, error);
      }
      return result;
    });
  }

  /** As `before`, for a step that may choose a scope, such as a request's, for the method to run in. */
  within<Self>(
    target: unknown,
    key: PropertyKey,
    choose: (self: Self, args: unknown[]) => { run<T>(work: () => T): T } | undefined,
    need?: Need,
  ): boolean {
    return this.replace(target, key, need, (original, self, args) => {
      let scope;
      try {
        scope = choose(self as Self, args);
      } catch (error) {
        reportFault(key, error);
      }
      return scope ? scope.run(original.bind(self, ...args)) : original.apply(self, args);
    });
  }

  /**
   * For a method that is called so often that its wrapper must allocate nothing, and take only one
   * frame of an error's stack. `make` gives that wrapper, which must guard its own steps.
   */
  inline(
    target: unknown,
    key: PropertyKey,
    make: (original: Method) => Method,
    need?: Need,
  ): boolean {
    return this.replace(target, key, need, { make });
  }

  listen<Message>(channel: string, handle: (message: Message) => void): void {
    const listener = (message: unknown): void => {
      try {
        handle(message as Message);
      } catch (error) {
        // Node would turn a throw into an uncaught exception.
        reportLimited(channel, `a message of ${channel} could not be read`, error);
      }
    };
    subscribe(channel, listener);
    this.onUndo(() => unsubscribe(channel, listener));
  }

  onUndo(undo: () => void): void {
    this.undos.push(undo);
  }

  undo(): void {
    this.active = false;
    for (const undo of this.undos.splice(0).reverse()) undo();
  }

  private replace(
    target: unknown,
    key: PropertyKey,
    need: Need | undefined,
    around: Wrapping,
  ): boolean {
    if (!this.active) return false;
    const done = this.install(target as Record<PropertyKey, unknown> | undefined, key, around);
    if (!done && need) cannotFollow(need);
    return done;
  }

  private install(
    owner: Record<PropertyKey, unknown> | undefined,
    key: PropertyKey,
    around: Wrapping,
  ): boolean {
    const found = owner?.[key];
    if (!owner || typeof found !== 'function') return false;
    const keys = this.wrapped.get(owner) ?? new Set();
    if (keys.has(key)) return true;

    // An inherited method is looked up at each call, since a tracer may wrap it later.
    const inner = { own: Object.hasOwn(owner, key) ? (found as Method) : undefined };
    let wanted = true;
    function general(this: unknown, ...args: unknown[]): unknown {
      const original = inner.own ?? (Object.getPrototypeOf(owner)[key] as Method);
      return wanted
        ? (around as Around<unknown>)(original, this, args)
        : original.apply(this, args);
    }
    const wrapper = 'make' in around ? around.make(found as Method) : general;
    Object.defineProperties(wrapper, {
      name: { value: found.name },
      length: { value: found.length },
      ...(inner.own && '__unwrap' in found && tracerMarks(owner, key, inner)),
    });
    const shape = inner.own ? {} : { configurable: true };
    if (!Reflect.defineProperty(owner, key, { ...shape, writable: true, value: wrapper })) {
      return false;
    }
    this.wrapped.set(owner, keys.add(key));
    this.onUndo(() => {
      // If a tracer has wrapped the wrapper since, it stays in place and passes calls through.
      wanted = false;
      if (owner[key] !== wrapper) return;
      if (inner.own) Reflect.set(owner, key, inner.own);
      else Reflect.deleteProperty(owner, key);
    });
    return true;
  }
}

type Traced = Method & { __wrapped?: boolean; __original?: Method; __unwrap?: () => void };

/**
 * OpenTelemetry and Sentry mark their wrappers, and take one off before they wrap a method again.
 * With these properties ours lets them see and remove theirs beneath it, or each call would have
 * two spans.
 */
function tracerMarks(
  owner: Record<PropertyKey, unknown>,
  key: PropertyKey,
  inner: { own: Traced | undefined },
): PropertyDescriptorMap {
  const unwrap = (): void => {
    // A tracer removes its wrapper only while that is the outermost.
    const outermost = owner[key];
    owner[key] = inner.own;
    inner.own?.__unwrap?.();
    inner.own = owner[key] as Traced;
    owner[key] = outermost;
  };
  return {
    __wrapped: { configurable: true, get: () => inner.own?.__wrapped },
    __original: { configurable: true, get: () => inner.own?.__original },
    __unwrap: { configurable: true, get: () => inner.own?.__unwrap && unwrap },
  };
}

/** The hooks of one part, such as `'express'`. Its ESM and CommonJS builds share them. */
export function hooksOf(part: string): Hooks {
  return shared(`hooks.${part}`, () => new Hooks());
}

/** Tells a fault of `around` from what the method throws, which is the application's to see. */
function guarded<Self>(
  key: PropertyKey,
  around: Around<Self>,
  original: Method,
  self: Self,
  args: unknown[],
): unknown {
  let state = 'not called' as 'not called' | 'threw' | 'returned';
  let result: unknown;
  function tracked(this: unknown, ...given: unknown[]): unknown {
    try {
      state = 'returned';
      return (result = original.apply(this, given));
    } catch (error) {
      state = 'threw';
      throw (result = error);
    }
  }
  try {
    return around(tracked, self, args);
  } catch (error) {
    if (state !== 'threw' || error !== result) reportFault(key, error);
    if (state === 'threw') throw result;
    return state === 'returned' ? result : original.apply(self, args);
  }
}

/** For a step of the logger's that threw inside somebody else's method. */
export function reportFault(method: PropertyKey, error: unknown): void {
  const name = String(method);
  reportLimited(`inside ${name}`, `a line may lack detail: canonlog failed in ${name}()`, error);
}
