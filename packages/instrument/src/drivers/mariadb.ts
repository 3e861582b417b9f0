// mariadb, from 3.4. Its pools and connections keep the objects that do the work private, and from
// 3.5 its CommonJS build is one minified file. So the classes are learnt from a pool and a
// connection that are made for the purpose, and are never given a socket.
import { EventEmitter } from 'node:events';
import { type Around, Hooks, type Method, callsOf, currentScope } from '@canonlog/core/internal';
import { awaited, endOnThrow, follow, inScope, unowned } from '../calls.js';
import { giveBack, lend, queryOn } from '../connections.js';
import { mysqlName } from '../names.js';

interface Mariadb {
  version?: string;
  createPool(options: object): { end(): Promise<void> };
  createConnection(options: object): Promise<unknown>;
}

export function mariadb(hooks: Hooks, exports: unknown): boolean {
  const driver = exports as Mariadb;
  const [major = 0, minor = 0] = String(driver.version).split('.').map(Number);
  if (!(major > 3 || (major === 3 && minor >= 4))) return false;
  const classes = classesOf(driver);
  const [connection, pool, promisePool] = ['changeTransaction', 'release', 'execute'].map((key) =>
    classes.find((prototype) => key in prototype),
  );

  hooks.wrap(connection, 'connect', unowned);
  hooks.wrap(pool, 'getConnection', lend);
  hooks.before(pool, 'release', (_, [lent]) => giveBack(lent));
  // A connection that is released is reset first, and the caller need not wait for that.
  for (const method of ['reset', 'destroy']) hooks.before(connection, method, giveBack);
  for (const method of ['query', 'execute', 'batch']) hooks.wrap(promisePool, method, awaited);
  const methods = ['query', 'prepareExecute', 'batch', 'changeTransaction'];
  return methods.every((method) => hooks.wrap(connection, method, query));
}

function classesOf(driver: Mariadb): object[] {
  const classes: object[] = [];
  const options = {
    minimumIdle: 0,
    connectTimeout: 0,
    stream: (answer: (error: Error) => void) => answer(new Error('This connection has no socket')),
  };
  const making = new Hooks();
  making.after(EventEmitter, 'init', (emitter) => classes.push(Object.getPrototypeOf(emitter)));
  try {
    driver.createConnection(options).catch(() => {});
    driver
      .createPool(options)
      .end()
      .catch(() => {});
  } finally {
    making.undo();
  }
  return classes;
}

/** A method takes the command, and then either gives a promise or takes `resolve` and `reject`. */
const query: Around<object> = (original, connection, args) => {
  const [command, resolve, reject] = args as [{ sql?: unknown } | undefined, Method?, Method?];
  const scope = currentScope();
  const done = queryOn(connection, callsOf(scope), () => mysqlName(command?.sql));
  if (!resolve || !reject) return follow(original, connection, args, done);
  const answers = [inScope(scope, resolve, () => done(false)), inScope(scope, reject, done)];
  return endOnThrow(done, () => original.call(connection, command, ...answers));
};
