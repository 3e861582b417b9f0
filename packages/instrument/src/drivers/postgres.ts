// postgres.js. Version 4 has channels, and in version 3 the class of queries is wrapped.
import type { Call, Calls, Hooks, Method } from '@canonlog/core/internal';
import { endCall, locate } from '../callers.js';
import { type Done, bindScope, currentCalls, safely, timeChannel, unownedScope } from '../calls.js';
import { type Queue, borrow, giveBack, hold, join } from '../connections.js';
import { statementName } from '../names.js';
import { prototypeOf } from '../prototypes.js';

interface Message {
  query: string | null;
  /** Set to the id of a connection when the query is written to it. */
  connection: number | null;
}

interface Query {
  strings: string[];
  /** It has the whole text, once the query has a connection. */
  statement: { string: string } | null;
  active: boolean;
  /** The stack from where it was written. */
  origin: string;
  executed: boolean;
  handler: Method;
  reject: (error: unknown) => unknown;
}

const BEGINS = /^(?:begin|start transaction)\b/i;
const ENDS = /^(?:commit|rollback(?! to\b)|prepare transaction)\b/i;

export function postgresChannels(hooks: Hooks): void {
  // The callbacks of `cursor` and `forEach` run in the scope that opened their connection.
  bindScope(hooks, 'postgres:connect:start', unownedScope);

  // A transaction waits for a connection, and has one once it sends its BEGIN.
  const waiting = new WeakMap<Calls, Set<() => void>>();
  timeChannel<object>(hooks, 'postgres:transaction', (calls, message) => {
    if (!calls) return undefined;
    const [borrowed, others] = [borrow(), waiting.get(calls) ?? new Set<() => void>()];
    const begin = (): unknown => others.delete(begin) && borrowed(false, message);
    waiting.set(calls, others.add(begin));
    return () => {
      begin();
      giveBack(message);
    };
  });

  const queues = new Map<unknown, Queue>();
  timeChannel<Message>(hooks, 'postgres:query', (calls, message) => {
    if (calls && BEGINS.test(message.query ?? '')) waiting.get(calls)?.values().next().value?.();
    const call = calls?.open('db', statementName(message.query), 'waiting');
    let leave: Done | undefined;
    onChange(message, 'connection', (id) => {
      // A query that is sent again has left its first place.
      leave?.(true);
      const queue = queues.get(id) ?? new Set();
      if (queue.size === 0) call?.run();
      queues.set(id, queue);
      leave = join(queue, call);
    });
    return (failed) => {
      leave?.(failed);
      if (queues.get(message.connection)?.size === 0) queues.delete(message.connection);
      if (call) endCall(call, failed);
    };
  });
}

/** `exports` are those of its file `query.js`, or of the package. */
export function postgres(hooks: Hooks, exports: unknown): boolean {
  const prototype = prototypeOf(exports, 'Query') ?? queryPrototype(exports);
  if (!prototype || !('build' in prototype)) return hooks.before(prototype, 'handle', follow);
  // The channels of version 4 time a query, but only its promise leads to the code that made it.
  hooks.wrap(prototype, 'then', (original, query, args) => {
    const located = original.call(query, (rows: unknown) => {
      safely(locate);
      return rows;
    });
    return (located as Promise<unknown>).then(...(args as []));
  });
  return true;
}

/** Neither a pool nor a query does anything until the query is awaited. */
function queryPrototype(exports: unknown): object | undefined {
  const open = (exports as { default?: unknown }).default ?? exports;
  if (typeof open !== 'function') return undefined;
  const sql = (open as () => (text: TemplateStringsArray) => object)();
  return Object.getPrototypeOf(sql``) as object;
}

/** A query is `active` from when it is the first on its connection until it has its answer. */
function follow(query: Query): void {
  // The queries that set a connection up go straight to that connection's `execute`.
  const calls = query.executed || query.handler.name === 'execute' ? undefined : currentCalls();
  if (!calls) return;
  const text = (): string => query.statement?.string ?? query.strings.join('?');
  const stop = calls.wait();
  let call: Call | undefined;
  const open = (): Call => {
    stop();
    return (call ??= calls.open('db', statementName(text())));
  };
  let over = false;
  const end = (failed: boolean): void => {
    if (over) return;
    over = true;
    endCall(open(), failed);
    locate(() => query.origin);
    if (!failed && BEGINS.test(text())) hold(calls, 1);
    else if (ENDS.test(text())) hold(calls, -1);
  };
  // Versions differ in which of these two they set first.
  onChange(query, 'statement', () => query.active && open());
  onChange(query, 'active', (active) => (active ? query.statement && open() : end(false)));
  const { reject } = query;
  query.reject = (error) => {
    safely(() => end(true));
    return reject(error);
  };
}

function onChange(target: object, key: string, changed: (value: unknown) => unknown): void {
  let value: unknown = Reflect.get(target, key);
  Object.defineProperty(target, key, {
    get: () => value,
    set(next: unknown) {
      value = next;
      safely(() => changed(next));
    },
  });
}
