// The MongoDB driver, and so Mongoose. Its command events need an option on each client, and it does
// not export the classes that send commands, so those are reached through a connected client.
import { type Around, type Hooks, cannotFollow } from '@canonlog/core/internal';
import { endCall } from '../callers.js';
import { currentCalls, follow, whenSettled } from '../calls.js';
import { baseOf, prototypeOf } from '../prototypes.js';

interface Client {
  topology?: { s?: { servers?: Map<string, { pool?: object; s?: { pool?: object } }> } };
}

interface Reply {
  writeErrors?: unknown;
  /** A reply that has not been parsed yet has this instead. */
  has?(name: string): boolean;
}

export function mongodb(hooks: Hooks, exports: unknown, folder?: string): boolean {
  /** Those that a pool has lent. Any other is shaking hands or watching the server, for no request. */
  const lent = new WeakSet<object>();

  // Before 6.4 both of these methods take a callback.
  const command: Around<object> = (original, connection, args) => {
    const call = lent.has(connection) ? currentCalls()?.open('db', nameOf(args[1])) : undefined;
    if (!call) return original.apply(connection, args);
    return follow(original, connection, args, (failed, reply) =>
      endCall(call, failed || hasWriteErrors(reply as Reply)),
    );
  };

  const checkOut: Around<unknown> = (original, pool, args) => {
    const stop = currentCalls()?.wait();
    return follow(original, pool, args, (_, connection) => {
      stop?.();
      if (!connection || lent.has(connection)) return;
      lent.add(connection);
      // A subclass for encryption calls this too, also for the keys that it needs.
      if (!hooks.wrap(baseOf(connection, 'command'), 'command', command)) giveUp();
    });
  };

  const giveUp = (): void => {
    if (hooks.active) cannotFollow({ package: 'mongodb', lacks: 'db_ms', folder });
  };
  let found = false;
  const findPools = (client: Client): void => {
    if (found) return;
    for (const server of client.topology?.s?.servers?.values() ?? []) {
      const pool = server.pool ?? server.s?.pool;
      if (!hooks.wrap(pool && Object.getPrototypeOf(pool), 'checkOut', checkOut)) giveUp();
      found = true;
    }
  };

  const client = prototypeOf(exports, 'MongoClient');
  // Each operation starts a session, so this finds a client that was connected before.
  hooks.before(client, 'startSession', findPools);
  return hooks.wrap<Client>(client, 'connect', (original, self, args) =>
    whenSettled(original.apply(self, args), () => findPools(self)),
  );
}

/** The command and its collection, such as `find users`. */
function nameOf(command: unknown): string {
  const fields = command instanceof Map ? Object.fromEntries(command) : (command ?? {});
  const [name = 'command'] = Object.keys(fields);
  const collection: unknown = fields[name === 'getMore' ? 'collection' : name];
  const named = typeof collection === 'string' && !/User$|Role$|^eval$/.test(name);
  return named ? `${name} ${collection.slice(0, 120)}` : name;
}

function hasWriteErrors(reply: Reply | undefined): boolean {
  return typeof reply?.has === 'function' ? reply.has('writeErrors') : !!reply?.writeErrors;
}
