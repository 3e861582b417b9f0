import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { cleanEnv, finished } from '../../../../test/support/program.js';
import { withServers } from '../../support/with-servers.js';

const { test, urls } = withServers(import.meta.url, ['postgres', 'mariadb', 'redis', 'mongodb']);

for (const names of [
  [
    'pg',
    'pg with a client of its pool',
    'postgres',
    'postgres-3.4',
    'Knex on pg',
    'Sequelize on pg',
  ],
  ['mysql2 query', 'mysql2-3.0 execute', 'mariadb query', 'mariadb-3.4 execute'],
  ['mongodb', 'mongodb-5.0', 'better-sqlite3', 'node:sqlite'],
  ['ioredis', 'redis-4.7', 'node-redis with a pool', 'bullmq'],
  ['fetch', 'node:http'],
]) {
  test.serial(
    `a fault in any step of ours leaves results as they are: ${names.join(', ')}`,
    async (t) => {
      const args = [join(import.meta.dirname, 'faults.js'), JSON.stringify(urls), ...names];
      const { code, stderr, lines } = await finished(
        spawn(process.execPath, args, { env: cleanEnv() }),
      );
      t.is(code, 0, stderr);
      t.regex(stderr, /planted fault/);
      for (const name of names) {
        t.deepEqual(lines[0][name].changed, [], name);
        t.true(lines[0][name].thrown >= 10, name);
        t.log(name, lines[0][name].thrown);
      }
    },
  );
}
