// pg has no diagnostics channel.
import {
  type Around,
  type Hooks,
  type Method,
  callsOf,
  currentScope,
} from '@canonlog/core/internal';
import {
  type Done,
  type Scope,
  awaited,
  endOnThrow,
  inScope,
  unowned,
  whenSettled,
} from '../calls.js';
import { giveBack, lend, queryOn } from '../connections.js';
import { prototypeOf } from '../prototypes.js';
import { statementName } from '../names.js';

/** A query's options, or an object that runs itself: `pg.Query`, a cursor or a stream. */
interface Query {
  text?: unknown;
  name?: string;
  cursor?: { text?: unknown };
  callback?: unknown;
  submit?: unknown;
  handleError?: Method;
  handleReadyForQuery?: Method;
}

interface Client {
  /** The texts of prepared statements, which can then be run by name alone. */
  connection?: { parsedStatements?: Record<string, unknown> };
}

export function pg(hooks: Hooks, exports: unknown): boolean {
  const pool = prototypeOf(exports, 'Pool');
  // `pg.Pool` is a subclass, and pg-pool can be used by itself.
  const base: unknown = pool && Object.getPrototypeOf(pool);
  hooks.wrap(base, 'connect', lend);
  hooks.wrap(base, 'query', awaited);
  hooks.before(base, '_release', (_, [client]) => giveBack(client));
  // Whoever gives up a connection opens the next, and would be billed for the queries that set it up.
  hooks.wrap(base, 'newClient', unowned);
  return hooks.wrap(prototypeOf(exports, 'Client'), 'query', query);
}

const query: Around<Client> = (original, client, args) => {
  const scope = currentScope();
  const config = (args[0] ?? {}) as Query;
  const done = queryOn(client, callsOf(scope), () => statementName(textOf(config, client)));
  const bound = (callback: unknown): Method => inScope(scope, callback as Method, done);

  const place = typeof args[2] === 'function' ? 2 : typeof args[1] === 'function' ? 1 : 0;
  let promised = false;
  if (typeof config.submit === 'function') {
    follow(config, 'handleReadyForQuery', false, done, scope);
    follow(config, 'handleError', true, done, scope);
  } else if (place > 0) args[place] = bound(args[place]);
  else if (typeof config.callback === 'function') {
    // The application's object is left as it is, and may have getters.
    args[0] = Object.create(config, {
      ...Object.getOwnPropertyDescriptors(config),
      callback: {
        value: bound(config.callback),
        enumerable: true,
        writable: true,
        configurable: true,
      },
    });
  } else promised = true;

  const result = endOnThrow(done, () => original.apply(client, args));
  return promised ? whenSettled(result, done) : result;
};

function textOf(config: Query | string, client: Client): unknown {
  if (typeof config === 'string') return config;
  return (
    config.text ?? config.cursor?.text ?? client.connection?.parsedStatements?.[config.name ?? '']
  );
}

function follow(
  query: Query,
  key: 'handleError' | 'handleReadyForQuery',
  failed: boolean,
  done: Done,
  scope: Scope | undefined,
): void {
  const method = query[key];
  if (typeof method !== 'function') return;
  const value = inScope(scope, method, () => done(failed));
  Reflect.defineProperty(query, key, { value, configurable: true, writable: true });
}
