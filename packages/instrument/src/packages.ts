// The packages that are wrapped, and the drivers that are known and cannot be timed.
import type { Hooks } from '@canonlog/core/internal';
import { bullmq } from './drivers/bullmq.js';
import { ioredis } from './drivers/ioredis.js';
import { mariadb } from './drivers/mariadb.js';
import { mongodb } from './drivers/mongodb.js';
import { mysql2Connection, mysql2Pool, mysql2Promises } from './drivers/mysql2.js';
import { nestSchedule } from './drivers/nest-schedule.js';
import { pg } from './drivers/pg.js';
import { sequelizePool, tarn } from './drivers/pools.js';
import { postgres } from './drivers/postgres.js';
import { redisBatches, redisClient, redisPool, redisQueue } from './drivers/redis.js';
import { betterSqlite3 } from './drivers/sqlite.js';
import { undici } from './drivers/undici.js';
import { nestShutdown } from './process/shutdown.js';

/**
 * Returns whether `exports` had what it needs. Without a `folder`, the application has handed the
 * package over, and `exports` are those of the whole package.
 */
export type Patch = (hooks: Hooks, exports: unknown, folder?: string) => boolean;

export interface Package {
  /** What lines lack if a patch fails. */
  readonly lacks: string;
  /** By CommonJS file, in any version. The first tells whether a package that is handed over fits. */
  readonly files: Readonly<Record<string, Patch>>;
  /** Node does not tell of an ES module, so one is looked for where the application would find it. */
  readonly esm?: {
    readonly file: string;
    readonly patch: Patch;
    /** A CommonJS file that it loads. Until that is loaded, it is not in use. */
    readonly clue?: { readonly package: string; readonly file: string };
  };
  /** Packages that bring it along, where the application itself may not see it. */
  readonly under?: readonly string[];
}

const DB = 'db_ms';
const CACHE = 'cache_ms';
const untimed: Patch = () => false;

export const PACKAGES: Readonly<Record<string, Package>> = {
  pg: { lacks: DB, files: { 'lib/index.js': pg }, under: ['@prisma/adapter-pg'] },
  postgres: {
    lacks: DB,
    files: { 'cjs/src/query.js': postgres, 'src/index.js': postgres, 'lib/index.js': untimed },
    esm: { file: 'src/query.js', patch: postgres },
  },
  mysql2: {
    lacks: DB,
    files: {
      'lib/connection.js': mysql2Connection,
      'lib/pool.js': mysql2Pool,
      'promise.js': mysql2Promises,
      'lib/promise/connection.js': mysql2Promises,
      'lib/promise/pool.js': mysql2Promises,
    },
  },
  mariadb: {
    lacks: DB,
    files: {
      'promise.js': mariadb,
      'dist/promise.cjs': mariadb,
      'callback.js': untimed,
      'dist/callback.cjs': untimed,
    },
    esm: { file: 'promise.js', patch: mariadb, clue: { package: 'denque', file: 'index.js' } },
    under: ['@prisma/adapter-mariadb'],
  },
  mongodb: {
    lacks: DB,
    files: { 'lib/index.js': mongodb, 'lib/topologies/topology_base.js': untimed },
  },
  ioredis: { lacks: CACHE, files: { 'built/index.js': ioredis } },
  '@redis/client': {
    lacks: CACHE,
    files: {
      'dist/index.js': redisPool,
      'dist/lib/client/index.js': redisClient,
      'dist/lib/client/commands-queue.js': redisQueue,
      'dist/lib/client/multi-command.js': redisBatches,
    },
  },
  'better-sqlite3': { lacks: DB, files: { 'lib/index.js': betterSqlite3 } },
  tarn: { lacks: 'db_wait_ms', files: { 'dist/tarn.js': tarn } },
  'sequelize-pool': { lacks: 'db_wait_ms', files: { 'lib/index.js': sequelizePool } },
  undici: { lacks: 'the calls that wait in its pools', files: { 'index.js': undici } },
  bullmq: { lacks: 'its jobs', files: { 'dist/cjs/index.js': bullmq } },
  '@nestjs/core': {
    lacks: 'the work that is open when its shutdown begins',
    files: { 'nest-application-context.js': nestShutdown },
    esm: {
      file: 'nest-application-context.js',
      patch: nestShutdown,
      clue: { package: 'iterare', file: 'lib/index.js' },
    },
  },
  '@nestjs/schedule': {
    lacks: 'its scheduled runs',
    files: { 'dist/index.js': nestSchedule },
    esm: {
      file: 'dist/index.js',
      patch: nestSchedule,
      clue: { package: 'cron', file: 'dist/index.js' },
    },
  },
};

export const UNTIMED: Readonly<Record<string, Package>> = {
  mysql: { lacks: DB, files: { 'index.js': untimed } },
  sqlite3: { lacks: DB, files: { 'lib/sqlite3.js': untimed } },
  'pg-native': { lacks: DB, files: { 'index.js': untimed } },
  tedious: { lacks: DB, files: { 'lib/tedious.js': untimed } },
  oracledb: { lacks: DB, files: { 'index.js': untimed } },
  'cassandra-driver': { lacks: DB, files: { 'index.js': untimed } },
  // These two are node-redis up to 3, and 4.0.
  redis: { lacks: CACHE, files: { 'index.js': untimed } },
  '@node-redis/client': { lacks: CACHE, files: { 'dist/index.js': untimed } },
  iovalkey: { lacks: CACHE, files: { 'built/index.js': untimed } },
  memcached: { lacks: CACHE, files: { 'index.js': untimed } },
};
