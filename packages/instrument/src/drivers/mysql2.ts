// mysql2, from 3.20.
import { AsyncLocalStorage } from 'node:async_hooks';
import { channel } from 'node:diagnostics_channel';
import { type Scope, currentScope, shared } from '@canonlog/core/internal';
import { timeChannel } from '../calls.js';
import type { Hooks } from '../hooks.js';
import { statementName } from '../names.js';

const SCOPE = Symbol('canonlog.scope');

export function mysql2(hooks: Hooks): void {
  for (const name of ['mysql2:query', 'mysql2:execute']) {
    timeChannel<{ query: unknown }>(hooks, name, (calls, { query }) =>
      calls.start('db', statementName(query)),
    );
    keepScope(hooks, name);
  }
  timeChannel(hooks, 'mysql2:pool:connect', (calls) => calls.wait());
  keepScope(hooks, 'mysql2:pool:connect');
}

/** Runs a call's callback in its caller's scope, and not in that of the connection's last user. */
function keepScope(hooks: Hooks, name: string): void {
  type Message = { [SCOPE]?: Scope | undefined };
  // Core made this when it was loaded. A channel takes the storage itself.
  const { storage } = shared('context', () => ({ storage: new AsyncLocalStorage<unknown>() }));
  const calledBack = channel(`tracing:${name}:asyncStart`);
  hooks.listen<Message>(`tracing:${name}:start`, (message) => (message[SCOPE] = currentScope()));
  calledBack.bindStore(storage, (message) => (message as Message)[SCOPE]);
  hooks.onUndo(() => calledBack.unbindStore(storage));
}
