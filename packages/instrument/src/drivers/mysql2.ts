// mysql2, from 3.20. Its channels time queries wherever its code is; a wrapper covers what they miss.
import { callsOf, currentScope, shared } from '@canonlog/core/internal';
import { type Scope, bindScope, inScope, timeChannel, unownedScope } from '../calls.js';
import { type Around, type Hooks, type Method } from '@canonlog/core/internal';
import { baseOf, prototypeOf } from '../prototypes.js';
import { statementName } from '../names.js';

const SCOPE = Symbol('canonlog.scope');

interface Command {
  sql?: string;
  statement?: { query?: unknown };
  /** Without this callback, it answers with events. */
  onResult?: Method;
  emit: Method;
  listenerCount(event: string): number;
}

/** `now` is true while mysql2 starts a call that it has told a channel of. */
const announced = shared('instrument.mysql2', () => ({ now: false }));

export function mysql2(hooks: Hooks): void {
  for (const name of ['mysql2:query', 'mysql2:execute']) {
    timeChannel<{ query: unknown }>(hooks, name, (calls, { query }) =>
      calls.start('db', nameOf(query)),
    );
    keepScope(hooks, name);
  }
  timeChannel(hooks, 'mysql2:pool:connect', (calls) => calls.wait());
  keepScope(hooks, 'mysql2:pool:connect');
}

/** Runs a call's callback in its caller's scope, and not in that of the connection's last user. */
function keepScope(hooks: Hooks, name: string): void {
  type Message = { [SCOPE]?: Scope | undefined };
  hooks.listen<Message>(`tracing:${name}:start`, (message) => {
    message[SCOPE] = currentScope();
    announced.now = true;
  });
  hooks.listen(`tracing:${name}:end`, () => (announced.now = false));
  hooks.onUndo(() => (announced.now = false));
  bindScope<Message>(hooks, `${name}:asyncStart`, (message) => message[SCOPE]);
}

/** In MySQL, double quotes hold a string wherever they are. */
function nameOf(statement: unknown): string {
  const name = statementName(statement);
  return name.includes('"')
    ? name.replace(/"[^"]*"?|`[^`]*`/g, (text) => (text[0] === '"' ? '?' : text))
    : name;
}

/** `exports` is the package's, or the base class of its connections. */
export function mysql2Connections(hooks: Hooks, exports: unknown): boolean {
  const prototype =
    prototypeOf(exports, 'Connection') ?? (exports as { prototype?: object }).prototype;
  const base = prototype && baseOf(prototype, 'addCommand');
  return hooks.wrap(base, 'addCommand', addCommand) && hooks.wrap(base, 'connect', connect);
}

/** A pool's `connection` listeners belong to no request. Its channel then restores the caller's scope. */
const connect: Around<unknown> = (original, connection, args) => {
  if (announced.now && typeof args[0] === 'function') {
    args[0] = inScope(unownedScope(), args[0] as Method);
  }
  return original.apply(connection, args);
};

const addCommand: Around<unknown> = (original, connection, args) => {
  const command = args[0] as Command;
  if (!announced.now || !command.onResult) follow(command, announced.now);
  return original.apply(connection, args);
};

/** Keeps the caller's scope for a command's answer, and times a statement that was prepared by hand. */
function follow(command: Command, onChannel: boolean): void {
  const { onResult, emit, statement, sql } = command;
  const scope = currentScope();
  const end = statement && !sql ? callsOf(scope)?.start('db', nameOf(statement.query)) : undefined;
  if (onResult) {
    command.onResult = inScope(scope, onResult, (error) => end?.(!!error));
    return;
  }
  command.emit = inScope(scope, (...event) => {
    const failed = event[0] === 'error';
    if (failed || event[0] === 'end') end?.(failed);
    // For its channel, mysql2 listens to the first error, which would hide that nobody else does.
    if (failed && onChannel) {
      onChannel = false;
      if (command.listenerCount('error') === 1) emit.apply(command, event);
    }
    return emit.apply(command, event);
  });
}
