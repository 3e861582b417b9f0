import { setTimeout as delay } from 'node:timers/promises';
import { log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import { collect } from '../../../../packages/instrument/test/support.js';
import { hasLines } from '../../../../test/support/lines.js';
import { withServers } from '../../support/with-servers.js';
import { LIBRARIES, openMariadb, openPostgres, require } from './libraries.js';

const { test, urls } = withServers(import.meta.url, ['postgres', 'mariadb', 'mongodb', 'redis']);

function instrumented(t) {
  t.teardown(instrument());
  return collect();
}

/** On a busy machine the process itself stalls, and that time is billed to no call. */
const billed = (line, field) => line[field] + (line.blocked_ms ?? 0) + (line.blocking_ms ?? 0);

const PG_SLEEP = (seconds) => `select pg_sleep(${seconds})`;
const MYSQL_SLEEP = (seconds) => `select sleep(${seconds})`;

const lending = (pool, take, sleep) => ({
  sleep,
  take: () => pool[take](),
  query: (text) => pool.query(text),
  close: () => pool.end(),
});
const mysql2 = (name) => () =>
  lending(
    require(`${name}/promise`).createPool({ uri: urls.mariadb, connectionLimit: 1 }),
    'getConnection',
    MYSQL_SLEEP,
  );
const mariadb = (name) => () =>
  lending(openMariadb(name, urls.mariadb, 1), 'getConnection', MYSQL_SLEEP);
const postgres = (name) => () => {
  const sql = openPostgres(name, urls.postgres, 1);
  return {
    sleep: PG_SLEEP,
    query: (text) => sql.unsafe(text),
    transaction: (work) => sql.begin((inner) => work((text) => inner.unsafe(text))),
    close: () => sql.end(),
  };
};

/** Each has one connection. */
const POOLS = {
  pg: () =>
    lending(
      new (require('pg').Pool)({ connectionString: urls.postgres, max: 1 }),
      'connect',
      PG_SLEEP,
    ),
  mysql2: mysql2('mysql2'),
  'mysql2-3.0': mysql2('mysql2-3.0'),
  mariadb: mariadb('mariadb'),
  'mariadb-3.4': mariadb('mariadb-3.4'),
  postgres: postgres('postgres'),
  'postgres-3.4': postgres('postgres-3.4'),
  Knex: () => {
    const db = require('knex')({
      client: 'pg',
      connection: urls.postgres,
      pool: { min: 0, max: 1 },
    });
    return {
      sleep: PG_SLEEP,
      query: (text) => db.raw(text),
      transaction: (work) => db.transaction((inner) => work((text) => inner.raw(text))),
      close: () => db.destroy(),
    };
  },
  Sequelize: () => {
    const db = new (require('sequelize').Sequelize)(urls.postgres, {
      pool: { max: 1 },
      logging: false,
    });
    return {
      sleep: PG_SLEEP,
      query: (text) => db.query(text),
      transaction: (work) =>
        db.transaction((transaction) => work((text) => db.query(text, { transaction }))),
      close: () => db.close(),
    };
  },
};

async function open(t, name) {
  const pool = POOLS[name]();
  t.teardown(pool.close);
  await pool.query('select 1');
  pool.transaction ??= async (work) => {
    const client = await pool.take();
    await client.query('BEGIN');
    await work((text) => client.query(text));
    await client.query('COMMIT');
    void client.release();
  };
  return pool;
}

for (const name of Object.keys(POOLS)) {
  test.serial(
    `${name}: an open transaction is held time, and its victim's is a wait`,
    async (t) => {
      const output = instrumented(t);
      const pool = await open(t, name);
      let victim;
      const others = log.bind(
        () => (victim = log.task('victim', async () => await pool.query('select 2'))),
      );
      await log.task('holder', () =>
        pool.transaction(async (query) => {
          await query('select 1');
          void others();
          await delay(600);
        }),
      );
      await victim;
      const line = (msg) => output.lines.find((each) => each.msg === msg);
      t.true(billed(line('holder'), 'db_held_ms') >= 550, JSON.stringify(line('holder')));
      t.is(line('holder').db_unreleased, undefined);
      t.true(billed(line('victim'), 'db_wait_ms') >= 550, JSON.stringify(line('victim')));
      t.true(line('victim').db_ms < line('victim').db_wait_ms);
    },
  );

  test.serial(`${name}: queries that queue on one connection wait`, async (t) => {
    const output = instrumented(t);
    const pool = await open(t, name);
    const texts = [...Array.from({ length: 4 }, () => pool.sleep(0.1)), 'select 1'];
    await log.task('all', () =>
      pool.transaction((query) => Promise.all(texts.map((text) => query(text)))),
    );
    const line = output.lines.find(({ msg }) => msg === 'all');
    t.true(billed(line, 'db_ms') >= 380 && line.db_ms <= line.duration_ms, JSON.stringify(line));
    t.true(line.db_wait_ms > line.db_ms);
    t.is(line.db_held_ms, undefined);
  });

  test.serial(`${name}: ten transactions are not a query in a loop`, async (t) => {
    const output = instrumented(t);
    const pool = await open(t, name);
    await log.task('ten', {}, async () => {
      for (let n = 0; n < 10; n++) await pool.transaction(async (query) => await query('select 1'));
    });
    const repeated = output.lines[0].calls.filter((call) => call.repeated);
    hasLines(t, repeated, [{ name: 'select ?', count: 10 }]);
  });

  test.serial(`${name}: a slow query names its code, and a quick one does not`, async (t) => {
    const output = instrumented(t);
    const pool = await open(t, name);
    const sql = name.startsWith('postgres') && openPostgres(name, urls.postgres, 1);
    if (sql) t.teardown(() => sql.end());
    await log.task('report', async function buildReport() {
      await (sql ? sql`select pg_sleep(0.3)` : pool.query(pool.sleep(0.3)));
      await pool.query('select 1');
    });
    const [slow, quick] = output.lines[0].calls;
    t.regex(slow.at, /^buildReport \(\S*pools\.test\.js:\d+\)$/);
    t.true(quick.at === undefined || quick.ms >= 100);
  });
}

for (const name of ['pg', 'mysql2', 'mysql2-3.0', 'mariadb', 'mariadb-3.4']) {
  test.serial(`${name}: a connection that is not given back is on the line`, async (t) => {
    const output = instrumented(t);
    const pool = await open(t, name);
    let unawaited;
    await log.task('fires and forgets', async () => {
      unawaited = pool.query(pool.sleep(0.2));
      await delay(20);
    });
    await unawaited;
    const client = await log.task('leaks', async () => {
      const taken = await pool.take();
      await taken.query('select 1');
      return taken;
    });
    await client.release();
    await log.task('destroys', async () => {
      const taken = await pool.take();
      await (taken.destroy ? taken.destroy() : taken.release(true));
    });
    hasLines(t, output.lines, [
      { db_unreleased: undefined },
      { db_unreleased: 1 },
      { db_unreleased: undefined },
    ]);
  });
}

test.serial("the application's own field of the same name stays", async (t) => {
  const output = instrumented(t);
  const pool = await open(t, 'pg');
  (await log.task('leaks', { db_unreleased: 'mine' }, pool.take)).release();
  hasLines(t, output.lines, [{ db_unreleased: 'mine' }]);
});

test.serial('work that gives up in the queue of a shared client has only waited', async (t) => {
  const output = instrumented(t);
  const client = await new (require('pg').Client)(urls.postgres).connect();
  t.teardown(() => client.end());
  const queries = [client.query(PG_SLEEP(1))];
  await log.task('gives up', async () => {
    queries.push(client.query('select 1'));
    await delay(30);
  });
  await Promise.all(queries);
  const line = output.lines.at(-1);
  t.like(line, { db_count: 1, db_ms: 0 });
  t.true(billed(line, 'db_wait_ms') >= 25);
});

const WITH_STACKS = [
  'pg',
  'mysql2 query',
  'mariadb query',
  'postgres',
  'postgres-3.4',
  'mongodb',
  'ioredis',
  'redis',
  'redis-4.7',
  'node:sqlite',
  'Knex on pg',
  'TypeORM on pg',
  'Sequelize on pg',
  'Drizzle on pg',
  'Kysely on pg',
];

for (const name of WITH_STACKS) {
  test.serial(`${name}: a query in a loop names its code`, async (t) => {
    const output = instrumented(t);
    const library = await LIBRARIES[name].open(urls);
    t.teardown(library.close);
    await log.task('loop', async () => {
      for (let n = 0; n < 12; n++) await library.query(n);
    });
    t.regex(output.lines[0].calls[0].at, /(?:libraries|pools\.test)\.js:\d+\)?$/);
  });
}

test.serial('a query is not traced to the code that gave its connection back', async (t) => {
  const output = instrumented(t);
  const pool = await open(t, 'pg');
  await log.task('loop', async function readRows() {
    for (let n = 0; n < 10; n++) {
      const client = await pool.take();
      setImmediate(function another() {
        client.release();
      });
      await pool.query('select 1');
    }
  });
  t.regex(output.lines[0].calls[0].at, /^readRows /);
});

test.serial('a blocked event loop is billed to no query, wait or held connection', async (t) => {
  const output = instrumented(t);
  const pool = await open(t, 'pg');
  const victims = [0, 1].map(() => log.task('victim', () => pool.query(PG_SLEEP(0.05))));
  await delay(10);
  for (const end = performance.now() + 800; performance.now() < end;);
  await Promise.all(victims);
  for (const line of output.lines.filter(({ msg }) => msg === 'victim')) {
    t.true(line.db_ms + line.db_wait_ms <= line.duration_ms - 700, JSON.stringify(line));
    t.is(line.db_held_ms, undefined);
  }
});
