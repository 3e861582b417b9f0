// mysql2. Every command passes one method of its connection, and that is where it is timed.
import { Hooks, type Method, callsOf, currentScope } from '@canonlog/core/internal';
import {
  type Done,
  type Scope,
  awaited,
  bindScope,
  ending,
  inScope,
  safely,
  timeChannel,
  unownedScope,
} from '../calls.js';
import { borrow, giveBack, queryOn } from '../connections.js';
import { mysqlName } from '../names.js';
import { baseOf, classOf } from '../prototypes.js';

const SCOPE = Symbol('canonlog.scope');
const WAITS = Symbol('canonlog.waits');

interface Command {
  sql?: string;
  statement?: { query?: unknown };
  /** Without this callback, it answers with events. */
  onResult?: Method;
  emit: Method;
}

const fallbacks = new WeakMap<Hooks, Hooks>();

/** From 3.20 mysql2 has channels. They tell less, but they also time a copy that is in a bundle. */
export function mysql2Channels(all: Hooks): void {
  const hooks = new Hooks();
  fallbacks.set(all, hooks);
  all.onUndo(() => hooks.undo());
  for (const name of ['mysql2:query', 'mysql2:execute']) {
    timeChannel<{ query: unknown }>(
      hooks,
      name,
      (calls, { query }) => calls && ending(calls.open('db', mysqlName(query))),
    );
    keepScope(hooks, name);
  }
  timeChannel(hooks, 'mysql2:pool:connect', (calls) => calls?.wait());
  keepScope(hooks, 'mysql2:pool:connect');
}

/** Runs a call's callback in its caller's scope, and not in that of the connection's last user. */
function keepScope(hooks: Hooks, name: string): void {
  type Message = { [SCOPE]?: Scope | undefined };
  hooks.listen<Message>(`tracing:${name}:start`, (message) => (message[SCOPE] = currentScope()));
  bindScope<Message>(hooks, `${name}:asyncStart`, (message) => message[SCOPE]);
}

export function mysql2Connection(hooks: Hooks, exports: unknown): boolean {
  const prototype = classOf(exports, 'Connection');
  const base = prototype && baseOf(prototype, 'addCommand');
  if (!hooks.before(base, 'addCommand', follow)) return false;
  hooks.before(base, '_addCommandClosedState', follow);
  // A pool's `connection` listeners belong to no request. The caller's scope is restored after them.
  hooks.before<object>(base, 'connect', (connection, args) => {
    if (!('_pool' in connection) || typeof args[0] !== 'function') return;
    args[0] = inScope(unownedScope(), args[0] as Method);
  });
  fallbacks.get(hooks)?.undo();
  return true;
}

export function mysql2Pool(hooks: Hooks, exports: unknown): boolean {
  const prototype = classOf(exports, 'Pool');
  const base = prototype && baseOf(prototype, 'getConnection');
  for (const method of ['releaseConnection', '_removeConnection']) {
    hooks.before(base, method, (_, [connection]) => giveBack(connection));
  }
  return hooks.before(base, 'getConnection', (_, args) => {
    // When a connection is lost, the pool asks again on behalf of a caller that is waiting already.
    if (typeof args[0] !== 'function' || WAITS in args[0]) return;
    args[0] = Object.assign(inScope(currentScope(), args[0] as Method, borrow()), {
      [WAITS]: true,
    });
  });
}

/** The classes of `mysql2/promise`, whose promises lead to the code that made a query. */
export function mysql2Promises(hooks: Hooks, exports: unknown): boolean {
  for (const name of ['PromisePool', 'PromiseConnection']) {
    for (const method of ['query', 'execute']) hooks.wrap(classOf(exports, name), method, awaited);
  }
  return true;
}

/** Times a command that runs a statement, and keeps the caller's scope for any command's answer. */
function follow(connection: object, args: unknown[]): void {
  const command = args[0] as Command;
  const { onResult, emit } = command;
  const scope = currentScope();
  const text = command.sql ?? command.statement?.query;
  const done: Done | undefined =
    text === undefined ? undefined : queryOn(connection, callsOf(scope), () => mysqlName(text));
  if (onResult) command.onResult = inScope(scope, onResult, done);
  // If a statement cannot be prepared, the command that was to execute it only emits `end`.
  const unprepared = (): boolean => 'statement' in command && !command.statement;
  if (onResult && !unprepared()) return;
  command.emit = inScope(scope, (...event) => {
    const failed = event[0] === 'error' || (event[0] === 'end' && unprepared());
    if (failed || (event[0] === 'end' && !onResult)) safely(() => done?.(failed));
    return emit.apply(command, event);
  });
}
