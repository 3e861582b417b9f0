// pg has no diagnostics channel.
import { callsOf, currentScope } from '@canonlog/core/internal';
import {
  type EndCall,
  type Scope,
  endOnThrow,
  inScope,
  timeWait,
  unowned,
  whenSettled,
} from '../calls.js';
import { type Around, type Hooks, type Method } from '@canonlog/core/internal';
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
  hooks.wrap(base, 'connect', connect);
  // Whoever gives up a connection opens the next, and would be billed for the queries that set it up.
  hooks.wrap(base, 'newClient', unowned);
  return hooks.wrap(prototypeOf(exports, 'Client'), 'query', query);
}

/** `pool.query` goes through this, and on a full pool would go on in the scope of the last user. */
const connect: Around<unknown> = (original, pool, args) => {
  if (typeof args[0] !== 'function') return timeWait(original, pool, args);
  const scope = currentScope();
  const stop = callsOf(scope)?.wait();
  return original.call(pool, inScope(scope, args[0] as Method, stop));
};

const query: Around<Client> = (original, client, args) => {
  const scope = currentScope();
  const config = (args[0] ?? {}) as Query;
  const end = callsOf(scope)?.start('db', statementName(textOf(config, client)));
  const bound = (callback: unknown): Method =>
    inScope(scope, callback as Method, end && ((error) => end(!!error)));

  const place = typeof args[2] === 'function' ? 2 : typeof args[1] === 'function' ? 1 : 0;
  let promised = false;
  if (typeof config.submit === 'function') {
    follow(config, 'handleReadyForQuery', false, end, scope);
    follow(config, 'handleError', true, end, scope);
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

  const result = endOnThrow(end, () => original.apply(client, args));
  return end && promised ? whenSettled(result, (failed) => end(failed)) : result;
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
  end: EndCall | undefined,
  scope: Scope | undefined,
): void {
  const method = query[key];
  if (typeof method !== 'function') return;
  const value = inScope(scope, method, () => end?.(failed));
  Reflect.defineProperty(query, key, { value, configurable: true, writable: true });
}
