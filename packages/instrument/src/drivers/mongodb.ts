// The MongoDB driver, and so Mongoose. Its command events need an option on each client, and it does
// not export the classes that send commands, so those are reached through a connected client.
import { currentCalls, endOnThrow, isPromise, whenSettled } from '../calls.js';
import { type Around, type Hooks } from '@canonlog/core/internal';
import { baseOf, prototypeOf } from '../prototypes.js';

interface Client {
  topology?: { s?: { servers?: Map<string, { pool?: object }> } };
}

interface Reply {
  writeErrors?: unknown;
  /** A reply that has not been parsed yet has this instead. */
  has?(name: string): boolean;
}

export function mongodb(hooks: Hooks, exports: unknown): boolean {
  /** Those that a pool has lent. Any other is shaking hands or watching the server, for no request. */
  const lent = new WeakSet<object>();

  const command: Around<object> = (original, connection, args) => {
    const end = lent.has(connection) ? currentCalls()?.start('db', nameOf(args[1])) : undefined;
    if (!end) return original.apply(connection, args);
    const result = endOnThrow(end, () => original.apply(connection, args));
    return whenSettled(result, (failed, reply) => end(failed || hasWriteErrors(reply as Reply)));
  };

  const checkOut: Around<unknown> = (original, pool, args) => {
    const result = original.apply(pool, args);
    // Before 6.4 this took a callback.
    if (!isPromise(result)) return result;
    const stop = currentCalls()?.wait();
    return whenSettled(result, (_, connection) => {
      stop?.();
      if (!connection || lent.has(connection)) return;
      lent.add(connection);
      // A subclass for encryption calls this too, also for the keys that it needs.
      hooks.wrap(baseOf(connection, 'command'), 'command', command);
    });
  };

  let found = false;
  const findPools = (client: Client): void => {
    if (found) return;
    for (const { pool } of client.topology?.s?.servers?.values() ?? []) {
      found = hooks.wrap(pool && Object.getPrototypeOf(pool), 'checkOut', checkOut);
    }
  };

  const client = prototypeOf(exports, 'MongoClient');
  // Each operation starts a session, so this finds a client that was connected before.
  hooks.wrap<Client>(client, 'startSession', (original, self, args) => {
    findPools(self);
    return original.apply(self, args);
  });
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
