// The packages that are wrapped, because they have no diagnostics channel that will do.
import { bullmq } from './drivers/bullmq.js';
import { ioredis } from './drivers/ioredis.js';
import { mongodb } from './drivers/mongodb.js';
import { mysql2Connections } from './drivers/mysql2.js';
import { nestSchedule } from './drivers/nest-schedule.js';
import { pg } from './drivers/pg.js';
import { sequelizePool, tarn } from './drivers/pools.js';
import { redisPool } from './drivers/redis.js';
import { betterSqlite3 } from './drivers/sqlite.js';
import { undici } from './drivers/undici.js';
import type { Hooks } from '@canonlog/core/internal';

export interface Package {
  /** The file whose exports are patched. */
  readonly main: string;
  /** Returns whether `exports` had what it needs. `used` says that the application may have begun. */
  readonly patch: (hooks: Hooks, exports: unknown, used: boolean) => boolean;
  /** Packages that bring it along, where the application itself may not see it. */
  readonly under?: readonly string[];
  /** Loading it changes the process, so only the application may do that. */
  readonly neverLoad?: true;
}

export const PACKAGES = {
  pg: { main: 'lib/index.js', patch: pg, under: ['@prisma/adapter-pg'] },
  // Both `mysql2` and `mysql2/promise` load this file.
  mysql2: { main: 'lib/base/connection.js', patch: mysql2Connections },
  mongodb: { main: 'lib/index.js', patch: mongodb, under: ['mongoose'] },
  ioredis: { main: 'built/index.js', patch: ioredis, under: ['bullmq'] },
  '@redis/client': { main: 'dist/index.js', patch: redisPool, under: ['redis'] },
  'better-sqlite3': {
    main: 'lib/index.js',
    patch: betterSqlite3,
    under: ['@prisma/adapter-better-sqlite3'],
  },
  tarn: { main: 'dist/tarn.js', patch: tarn, under: ['knex'] },
  'sequelize-pool': { main: 'lib/index.js', patch: sequelizePool, under: ['sequelize'] },
  // It installs its own dispatcher for the global `fetch`.
  undici: { main: 'index.js', patch: undici, neverLoad: true },
  bullmq: { main: 'dist/cjs/index.js', patch: bullmq },
  '@nestjs/schedule': { main: 'dist/index.js', patch: nestSchedule },
} as const satisfies Record<string, Package>;
