import { Hooks, attempt, read, shared } from '@canonlog/core/internal';
import { findCallers } from './callers.js';
import { reportHolds } from './connections.js';
import { mysql2Channels } from './drivers/mysql2.js';
import { postgresChannels } from './drivers/postgres.js';
import { redisChannels } from './drivers/redis.js';
import { nodeSqlite } from './drivers/sqlite.js';
import { findPackages } from './find.js';
import { http } from './http.js';
import { PACKAGES } from './packages.js';
import { serverShutdown } from './process/shutdown.js';
import { readStuck, watchProcess } from './process/watch.js';
import { type HostTest, propagate, readHost } from './propagate.js';

export { log } from '@canonlog/core';

export interface InstrumentOptions {
  /**
   * The hosts that are sent the request id and `traceparent`: `'api'` on any port, `'api:8080'`,
   * `'*.internal'`, or a pattern for the name, with or without its port. By default, none.
   */
  propagate?: readonly (string | RegExp)[] | undefined;
  /** For a bundled application: what it imports from each driver, under the package's name. */
  drivers?: Readonly<Record<string, unknown>> | undefined;
  /** Milliseconds after which open work gets a `still running` line: 30,000, or `false` for none. */
  stuck?: number | false | undefined;
  /**
   * The thread that names what blocks the event loop. By default it starts after the first stall;
   * with `true` at once, and with `false` never.
   */
  watchdog?: boolean | undefined;
}

/** One for all calls of `instrument()`, from any copy of this package. */
const state = shared('instrument', () => ({
  hooks: undefined as Hooks | undefined,
  propagates: false,
  /** The hosts of each call that has not been undone. */
  users: new Set<readonly HostTest[]>(),
}));

const given = (value: unknown): unknown => value;
const readOptions = read.options({
  propagate: read.listOf(readHost),
  stuck: readStuck,
  watchdog: read.boolean,
  drivers: read.options(
    Object.fromEntries(
      [...Object.keys(PACKAGES), 'mongoose', 'redis'].map((name) => [name, given]),
    ),
  ),
});

/**
 * Times the database, cache and HTTP calls of each request, task and message, and makes tasks of
 * BullMQ's jobs and Nest's scheduled methods. It also reports a blocked event loop, work that does
 * not end and a full heap. Returns a function that undoes it. After several calls, a query still
 * counts once, and timing stops when all have been undone.
 */
export function instrument(options?: InstrumentOptions): () => void {
  const { propagate: hosts = [], drivers = {}, ...watched } = readOptions(options, 'instrument()');
  const hooks = (state.hooks ??= start());
  state.users.add(hosts);
  const unwatch = watchProcess(watched);
  const undo = (): void => {
    unwatch();
    if (!state.users.delete(hosts) || state.users.size > 0) return;
    hooks.undo();
    Object.assign(state, { hooks: undefined, propagates: false });
  };

  for (const [name, exports] of Object.entries(drivers)) {
    if (handOver(hooks, name, exports)) continue;
    undo();
    read.refuse(`instrument().drivers.${name}`, `what the package ${name} exports`, exports);
  }
  if (hosts.length > 0 && !state.propagates) {
    state.propagates = true;
    propagate(hooks, (...host) => [...state.users].flat().some((listed) => listed(...host)));
  }
  return undo;
}

function start(): Hooks {
  const hooks = new Hooks();
  const channels = [http, postgresChannels, mysql2Channels, redisChannels];
  for (const part of [...channels, nodeSqlite, findCallers, reportHolds, findPackages]) part(hooks);
  serverShutdown(hooks);
  return hooks;
}

/** Returns whether `exports` is what the package of that name exports. */
function handOver(hooks: Hooks, name: string, exports: unknown): boolean {
  if (Object(exports) !== exports) return false;
  if (name === 'redis') return handOver(hooks, '@redis/client', exports);
  if (name === 'mongoose')
    return handOver(hooks, 'mongodb', (exports as { mongo?: unknown }).mongo);
  const patches = Object.values(PACKAGES[name]?.files ?? {});
  const [fits = false] = patches.map((patch) => attempt(undefined, () => patch(hooks, exports)));
  // postgres.js 4 and `mysql2/promise` need no wrapping, since they have channels.
  return fits || name === 'postgres' || (name === 'mysql2' && 'createPool' in (exports as object));
}
