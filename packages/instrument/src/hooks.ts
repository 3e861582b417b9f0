import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { reportLimited } from '@canonlog/core/internal';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Stands in for a method. It must call `original` once, and give the caller what that gives. */
export type Around<Self> = (original: Method, self: Self, args: unknown[]) => unknown;

/** The changes that `instrument()` has made to the process, kept so that they can be undone. */
export class Hooks {
  active = true;
  private readonly undos: (() => void)[] = [];
  private readonly wrapped = new WeakMap<object, Set<PropertyKey>>();

  /** Wraps a method once. Returns false, and changes nothing, if there is none that can be wrapped. */
  wrap<Self>(target: unknown, key: PropertyKey, around: Around<Self>): boolean {
    const owner = target as Record<PropertyKey, Method | undefined> | undefined;
    const original = owner?.[key];
    if (!owner || typeof original !== 'function' || !this.active) return false;
    const keys = this.wrapped.get(owner) ?? new Set();
    if (keys.has(key)) return true;

    let wanted = true;
    function wrapper(this: unknown, ...args: unknown[]): unknown {
      return wanted ? around(original as Method, this as Self, args) : original?.apply(this, args);
    }
    Object.defineProperties(wrapper, {
      name: { value: original.name },
      length: { value: original.length },
    });
    const own = Object.getOwnPropertyDescriptor(owner, key);
    const shape = own ? {} : { configurable: true, writable: true };
    if (!Reflect.defineProperty(owner, key, { ...shape, value: wrapper })) return false;
    this.wrapped.set(owner, keys.add(key));
    this.onUndo(() => {
      // If a tracer has wrapped the wrapper since, it stays in place and passes calls through.
      wanted = false;
      if (owner[key] !== wrapper) return;
      if (own) Reflect.defineProperty(owner, key, own);
      else Reflect.deleteProperty(owner, key);
    });
    return true;
  }

  listen<Message>(channel: string, handle: (message: Message) => void): void {
    const listener = (message: unknown): void => {
      try {
        handle(message as Message);
      } catch (error) {
        // Node would turn a throw into an uncaught exception.
        reportLimited(channel, `instrument() could not read a message of ${channel}`, error);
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
}

/** The prototype of a class that a package exports, whether it was imported or required. */
export function prototypeOf(exports: unknown, name: string): object | undefined {
  type Exports = Record<string, { prototype?: object } | undefined> | undefined;
  const named = exports as Exports;
  return (named?.[name] ?? (named?.default as Exports)?.[name])?.prototype;
}

/** The last prototype in the chain that has the method. */
export function baseOf(object: object, key: string): object {
  const next = Object.getPrototypeOf(object) as object | null;
  return next && key in next ? baseOf(next, key) : object;
}
