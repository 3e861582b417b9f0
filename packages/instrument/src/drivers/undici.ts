// With a limit on connections, undici's pool queues a call, and later announces it in the scope of
// whoever opened the connection. That one would be billed, and its id would be sent.
import { currentScope, runIn } from '@canonlog/core/internal';
import type { Scope } from '../calls.js';
import { type Hooks } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';

export function undici(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  const base = (pool && Object.getPrototypeOf(pool)) as object | undefined;
  const accept = Object.getOwnPropertySymbols(base ?? {}).find(
    (key) => key.description === 'dispatch',
  );
  if (!accept) return false;
  /** By the call's handler, which is what the pool queues. */
  const scopes = new WeakMap<object, Scope | undefined>();
  hooks.before(base, accept, (_, args) => scopes.set(args[1] as object, currentScope()));
  return hooks.wrap(prototypeOf(exports, 'Client'), 'dispatch', (original, self, args) => {
    const handler = args[1] as object;
    if (!scopes.has(handler)) return original.apply(self, args);
    return runIn(scopes.get(handler), () => original.apply(self, args));
  });
}
