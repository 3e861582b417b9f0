import { AsyncLocalStorage } from 'node:async_hooks';
import type { RawFields } from '../model/event.js';
import { shared } from '../model/shared.js';
import { EMPTY_LAYER } from './layer.js';
import type { Scope } from './unit.js';

export type { Scope };

const context = shared('context', () => ({
  storage: new AsyncLocalStorage<Scope | undefined>(),
  /** The scope that an error has just been thrown out of. */
  unwound: undefined as Scope | undefined,
}));

export function currentScope(): Scope | undefined {
  return context.storage.getStore();
}

/** The request's record or the message that the running code belongs to, while that is open. */
export function currentOwner(): object | undefined {
  const unit = currentScope()?.unit;
  return unit?.owner ?? unit?.work;
}

export function childScope(parent: Scope | undefined): Scope {
  return {
    metadata: parent?.metadata ?? EMPTY_LAYER,
    rank: parent?.rank,
    unit: parent?.unit,
    capture: parent?.capture,
    within: parent?.within,
    merged: undefined,
  };
}

/** A scope without the unit, metadata and level of `scope`, whose lines still go where its lines go. */
export function cleanScope(scope: Scope | undefined): Scope {
  return { ...childScope(undefined), capture: scope?.capture, within: scope?.within };
}

/** For work that arrives from outside: it keeps a scope that its server was started in, but never that of other work. */
export function arrivalScope(): Scope {
  const ambient = currentScope();
  const scope = childScope(ambient?.unit ? undefined : ambient);
  scope.capture = ambient?.capture;
  return scope;
}

/** Never `enterWith`: before Node 24 it would leak into the connection's next request. */
export function runIn<T>(scope: Scope | undefined, run: () => T): T {
  let threw = true;
  try {
    const result = context.storage.run(scope, run);
    threw = false;
    return result;
  } finally {
    // No catch, because a rethrow would change where Node says that an uncaught error came from.
    if (threw && !context.unwound) {
      context.unwound = scope;
      queueMicrotask(() => (context.unwound = undefined));
    }
  }
}

/** The scope of an uncaught error. One thrown straight through `runIn` has already left it. */
export function crashedScope(): Scope | undefined {
  return context.unwound ?? currentScope();
}

/** A copy of what the scope's lines carry, as it was given. */
export function rawMetadata(scope: Scope | undefined): RawFields {
  return { ...scope?.unit?.identity().raw, ...scope?.metadata.raw };
}

/** Runs a handler's code so that nothing it logs, now or later, comes back to that handler. */
export function isolate<T>(handler: string, run: () => T): T {
  const scope = childScope(currentScope());
  if (!scope.within?.includes(handler)) scope.within = [...(scope.within ?? []), handler];
  return context.storage.run(scope, run);
}
