import { join } from 'node:path';
import { log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import { collect } from '../../../../packages/instrument/test/support.js';
import { hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { withServers } from '../../support/with-servers.js';
import { REQUESTS, concurrently } from './concurrent.js';
import { LIBRARIES, openPostgres, openRedis, require } from './libraries.js';

const { test, urls, env } = withServers(import.meta.url, [
  'postgres',
  'mariadb',
  'redis',
  'mongodb',
]);

function instrumented(t) {
  t.teardown(instrument());
  return collect();
}

/** What a caller can tell of a result and of an error. */
async function outcomes({ query, fail }) {
  const error = await fail().catch((thrown) => thrown);
  const keys = Object.keys(error);
  return { result: await query(7), type: error.constructor, message: error.message, keys };
}

for (const [title, { kind, name, open, waits }] of Object.entries(LIBRARIES)) {
  test.serial(`${title}: 200 requests on a pool of two each have their own calls`, async (t) => {
    instrumented(t);
    const library = await open(urls);
    t.teardown(library.close);
    const lines = await concurrently(async (number) => {
      if (number % 5 > 0) await library.query(number);
      await Promise.all(
        Array.from({ length: Math.max((number % 5) - 1, 0) }, () => library.query(number)),
      );
    });
    const wrong = lines.filter((line) => (line[`${kind}_count`] ?? 0) !== line.request_id % 5);
    t.deepEqual(wrong.slice(0, 3), []);
    t.is(lines.length, REQUESTS);
    t.is(
      lines.find((line) => line.db_unreleased),
      undefined,
    );
    const busy = lines.filter((line) => line.request_id % 5 > 0);
    t.true(busy.every((line) => line[`${kind}_ms`] > 0));
    t.is(
      busy.some((line) => line.db_wait_ms > 0),
      waits,
    );
  });

  test.serial(`${title}: a loop and a failure are named, and end as without timing`, async (t) => {
    const library = await open(urls);
    t.teardown(library.close);
    const plain = await outcomes(library);
    const output = instrumented(t);
    await log.task('loop', async () => {
      for (let n = 1000; n < 1012; n++) await log.time(kind, () => library.query(n));
    });
    t.deepEqual(await log.task('failure', () => outcomes(library)), plain);

    const [loop, failure] = output.lines;
    t.is(loop[`${kind}_count`], 12);
    hasLines(t, loop.calls, [{ kind, count: 12, repeated: true, errors: undefined }]);
    t[typeof name === 'string' ? 'is' : 'regex'](loop.calls[0].name, name);
    t.is(loop.calls[0].ms, loop[`${kind}_ms`]);
    t.is(failure[`${kind}_count`], 2);
    t.is(
      failure.calls.reduce((sum, { errors = 0 }) => sum + errors, 0),
      1,
    );
  });
}

const callbackPools = {
  pg: async () => new (await import('pg')).Pool({ connectionString: urls.postgres, max: 2 }),
  mysql2: async () =>
    (await import('mysql2')).createPool({ uri: urls.mariadb, connectionLimit: 2 }),
  'mysql2 3.0': async () =>
    require('mysql2-3.0').createPool({ uri: urls.mariadb, connectionLimit: 2 }),
};

for (const [title, open] of Object.entries(callbackPools)) {
  test.serial(
    `${title}: a line logged in a query's callback has its own request's id`,
    async (t) => {
      instrumented(t);
      const pool = await open();
      t.teardown(() => pool.end());
      const lines = await concurrently(
        (number) =>
          new Promise((done) =>
            pool.query('select 1', () => {
              log.info('answered', { number });
              pool.query('select 2', done);
            }),
          ),
      );
      const answers = lines.filter(({ msg }) => msg === 'answered');
      t.is(answers.filter((line) => line.request_id === String(line.number)).length, REQUESTS);
      t.is(lines.filter((line) => line.db_count === 2).length, REQUESTS);
    },
  );

  test.serial(`${title}: a query from outside any request is billed to nobody`, async (t) => {
    const output = instrumented(t);
    const pool = await open();
    t.teardown(() => pool.end());
    const query = () => new Promise((done) => pool.query('select 1', done));
    let unowned;
    const task = log.task('owner', async () => {
      await Promise.all([query(), query()]);
      await unowned;
    });
    unowned = Promise.all([query(), query(), query()]);
    await task;
    hasLines(t, output.lines, [{ db_count: 2 }]);
  });
}

for (const [title, event] of Object.entries({ pg: 'connect', mysql2: 'connection' })) {
  test.serial(`${title}: the queries that set a connection up are billed to nobody`, async (t) => {
    instrumented(t);
    const pool = await callbackPools[title]();
    t.teardown(() => pool.end());
    let opened = 0;
    pool.on(event, (connection) => connection.query(`select ${++opened}`, () => {}));
    const lines = await concurrently(() => new Promise((done) => pool.query('select 1', done)));
    t.is(opened, 2);
    t.is(lines.filter((line) => line.db_count === 1).length, REQUESTS);
  });
}

test.serial("mysql2's events and prepared statements belong to their own request", async (t) => {
  instrumented(t);
  const pool = await callbackPools.mysql2();
  t.teardown(() => pool.end());
  const lines = await concurrently(
    (number) =>
      new Promise((done) => {
        const prepare = (_, connection) =>
          connection.prepare('select ? + 1', (_, statement) =>
            statement.execute([number], () => {
              connection.release();
              done();
            }),
          );
        pool.query('select 1').on('end', () => pool.getConnection(prepare));
      }),
  );
  t.deepEqual([...new Set(lines.map((line) => line.db_count))], [2]);
});

test.serial("mysql2's error event is still thrown if nobody listens, and only then", async (t) => {
  for (const method of ['query', 'execute']) {
    const { code, stderr } = await runProgram(
      `import { instrument } from '@canonlog/instrument';
      instrument();
      const connection = (await import('mysql2')).createConnection(process.env.MARIADB_URL);
      connection.${method}('select heard').once('error', () => {});
      connection.${method}('select unheard');
      connection.end();`,
      { cwd: join(import.meta.dirname, '../..'), env },
    );
    t.is(code, 1);
    t.regex(stderr, /Unknown column 'unheard'/);
  }
});

test.serial("a query in a cursor's callback of postgres.js is not billed to another", async (t) => {
  const output = instrumented(t);
  const sql = (await import('postgres')).default(urls.postgres, { max: 1 });
  const client = await new (await import('pg')).Client(urls.postgres).connect();
  t.teardown(() => Promise.all([sql.end(), client.end()]));
  await log.task('opens', async () => {
    await sql`select 1`;
    await log.task('reads', () => sql`select 2`.cursor(1, () => client.query('select 3')));
  });
  t.like(output.lines[1], { msg: 'opens', db_count: 1 });
});

test.serial('a loop is one group, whatever its lists, rows and quotes hold', async (t) => {
  const output = instrumented(t);
  const client = await new (await import('pg')).Client(urls.postgres).connect();
  const pool = (await callbackPools.mysql2()).promise();
  t.teardown(() => Promise.all([client.end(), pool.end()]));
  await client.query({ name: 'one', text: 'select 1 as prepared' });
  await log.task('loop', async () => {
    for (let n = 1; n <= 10; n++) {
      const ids = Array.from({ length: n }, (_, at) => at + 1);
      const list = ids.map((id) => `$${id}`).join(',');
      await client.query(`select 1 where 1 in (${list}) offset $${n + 1}`, [...ids, 0]);
      await client.query(`values ${ids.map((id) => `(now(), ${id})`).join(', ')}`);
      await client.query({ name: 'one' });
      await pool.query(`select concat("ada${n}") as \`a"b\``);
    }
  });
  t.deepEqual(Object.fromEntries(output.lines[0].calls.map(({ name, count }) => [name, count])), {
    'select ? where ? in ($1) offset $2': 10,
    'values (now(), ?)': 10,
    'select ? as prepared': 10,
    'select concat(?) as `a"b`': 10,
  });
});

test.serial('the wait for a full pool is told apart from the query', async (t) => {
  const output = instrumented(t);
  const pool = new (await import('pg')).Pool({ connectionString: urls.postgres, max: 1 });
  t.teardown(() => pool.end());
  await Promise.all([
    log.task('slow', () => pool.query('select pg_sleep(0.2)')),
    log.task('waiting', () => pool.query('select 1')),
  ]);
  const [slow, waiting] = output.lines;
  t.like(slow.calls, [{ name: 'select pg_sleep(?)', count: 1 }]);
  t.true(slow.db_ms >= 200 && waiting.db_wait_ms >= 200);
  t.true(waiting.db_ms + waiting.db_wait_ms <= waiting.duration_ms);
});

test.serial('a query that is still running is on the line of work that gave up', async (t) => {
  const output = instrumented(t);
  const client = await new (await import('pg')).Client(urls.postgres).connect();
  t.teardown(() => client.end());
  let running;
  await t.throwsAsync(
    log.task('timeout', async () => {
      running = client.query('select pg_sleep(0.3)');
      const started = performance.now();
      await until(() => performance.now() - started > 20);
      throw new Error('gave up');
    }),
  );
  await running;
  const [{ db_ms, calls }] = output.lines;
  t.true(db_ms >= 20);
  hasLines(t, calls, [{ name: 'select pg_sleep(?)', ms: db_ms }]);
});

test.serial("pg's streams, query objects and options with a callback count once", async (t) => {
  const output = instrumented(t);
  const { Client, Query } = await import('pg');
  const { default: QueryStream } = await import('pg-query-stream');
  const client = await new Client(urls.postgres).connect();
  t.teardown(() => client.end());
  await log.task('forms', async () => {
    const stream = new QueryStream('select generate_series(1, 250)');
    t.is((await client.query(stream).toArray()).length, 250);
    await new Promise((done) => client.query(new Query('select 1')).on('end', done));
    await new Promise((done) => client.query(new Query('select nonsense')).on('error', done));
    await new Promise((callback) => client.query(Object.freeze({ text: 'select 2', callback })));
    t.throws(() => client.query(null), { message: /null or undefined query/ });
  });
  const counts = output.lines[0].calls.map(({ name, count, errors }) => [name, [count, errors]]);
  t.deepEqual(Object.fromEntries(counts), {
    'select generate_series(?, ?)': [1, undefined],
    'select ?': [2, undefined],
    'select nonsense': [1, 1],
    query: [1, 1],
  });
});

for (const name of ['postgres', 'postgres-3.4']) {
  test.serial(`${name}: a transaction on a full pool is billed to its own request`, async (t) => {
    instrumented(t);
    const sql = openPostgres(name, urls.postgres, 2);
    t.teardown(() => sql.end());
    const lines = await concurrently((n) =>
      sql.begin(async (inner) => await inner`select ${n}::int`),
    );
    t.deepEqual([...new Set(lines.map((line) => line.db_count))], [3]);
    t.true(lines.every((line) => line.db_wait_ms >= 0 && !line.db_unreleased));
  });
}

for (const name of ['ioredis', 'ioredis-5.0', 'redis', 'redis-4.1', 'redis-4.7', 'redis-5.8']) {
  test.serial(`${name}: a batch is one call, which fails if a command in it does`, async (t) => {
    const output = instrumented(t);
    const io = name.startsWith('io');
    const client = io
      ? new (require(name).default)(urls.redis, { enableAutoPipelining: true })
      : await openRedis(name, urls.redis);
    t.teardown(() => client.quit());
    const fill = (batch) => batch.set('a', 'text').get('a');
    await log.task('sound', () => fill(client.multi()).exec());
    await log.task('failing', async () => {
      const bad = (batch) => fill(batch).incr('a');
      await Promise.allSettled([
        bad(client.multi()).exec(),
        io ? bad(client.pipeline()).exec() : bad(client.multi()).execAsPipeline(),
      ]);
    });
    const [sound, failing] = output.lines;
    t.is(sound.cache_count, 1);
    t.is(sound.calls?.[0].errors, undefined);
    t.is(failing.cache_count, 2);
    const errors = Object.fromEntries(failing.calls.map((call) => [call.name, call.errors]));
    t.deepEqual(errors, { MULTI: 1, PIPELINE: 1 });
  });
}

test.serial("MongoDB's refusal of a duplicate key is a failed call", async (t) => {
  const output = instrumented(t);
  const client = new (await import('mongodb')).MongoClient(urls.mongodb);
  t.teardown(() => client.close());
  const users = client.db('shop').collection('users');
  await log.task('twice', async () => {
    await users.insertOne({ _id: 'ada' });
    await t.throwsAsync(users.insertOne({ _id: 'ada' }), { code: 11_000 });
  });
  hasLines(t, output.lines[0].calls, [{ name: 'insert users', count: 2, errors: 1 }]);
});

const sqlites = {
  'better-sqlite3': async () => new (await import('better-sqlite3')).default(':memory:'),
  'node:sqlite': async () => new (await import('node:sqlite')).DatabaseSync(':memory:'),
};

for (const [title, open] of Object.entries(sqlites)) {
  test.serial(`${title}: iterating is one call, also when it is left early`, async (t) => {
    const output = instrumented(t);
    const db = await open();
    const statement = db.prepare('select 1 as n union select 2');
    log.task('rows', () => {
      t.deepEqual(
        Array.from(statement.iterate(), ({ n }) => n),
        [1, 2],
      );
      for (const { n } of statement.iterate()) if (n === 1) break;
      t.is(statement.all().length, 2);
    });
    hasLines(t, output.lines, [{ db_count: 3 }]);
  });
}

test.serial('names have no values, and lists of any length share one', async (t) => {
  const output = instrumented(t);
  const db = await sqlites['node:sqlite']();
  db.exec('create table notes (id, body)');
  const store = db.createTagStore();
  log.task('names', () => {
    for (let n = 1; n <= 10; n++) {
      const ids = Array.from({ length: n }, (_, id) => id);
      db.exec(
        `select *\n  from notes where id in (${ids.join(', ')}) and body = 'it''s ${n}' -- ada`,
      );
      db.exec(
        `insert into notes values ${ids.map((id) => `(${id}, '${'x'.repeat(n * 200)}')`).join(', ')}`,
      );
      t.is(store.get`select ${n} as n`.n, n);
    }
  });
  t.deepEqual(
    output.lines[0].calls
      .map(({ name, count }) => `${count} ${name}`)
      .sort((a, b) => a.localeCompare(b)),
    [
      '10 insert into notes values (?, ?)',
      '10 select ? as n',
      '10 select * from notes where id in (?) and body = ?',
    ].sort((a, b) => a.localeCompare(b)),
  );
});

test.serial(
  'a failure and a late loop are named among thousands of other statements',
  async (t) => {
    const output = instrumented(t);
    const db = await sqlites['node:sqlite']();
    log.task('many', () => {
      t.throws(() => db.exec('select nonsense'));
      for (let n = 0; n < 3000; n++) db.exec(`select 1 as column_${n}`);
      for (let n = 0; n < 40; n++) db.exec(n % 2 ? 'select 1 as odd' : 'select 1 as even');
    });
    const [{ db_count, calls }] = output.lines;
    t.is(db_count, 3041);
    t.is(calls.length, 5);
    t.deepEqual(
      calls,
      calls.toSorted((a, b) => b.ms - a.ms),
    );
    const names = calls.map(({ name }) => name);
    for (const name of ['select nonsense', 'select ? as odd', 'select ? as even']) {
      t.true(names.includes(name), name);
    }
  },
);

test.serial("a call that waits in undici's pool has its own request's count and id", async (t) => {
  const { createServer } = await import('node:http');
  const { Agent, Pool, request } = await import('undici');
  t.teardown(instrument({ propagate: ['127.0.0.1'] }));
  const server = createServer(({ headers }, response) => response.end(headers['x-request-id']));
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const url = `http://127.0.0.1:${server.address().port}`;
  const dispatchers = [new Agent({ connections: 2 }), new Pool(url, { connections: 2 })];
  t.teardown(() => Promise.all([...dispatchers.map((one) => one.close()), server.close()]));
  const lines = await concurrently(async (number) => {
    for (const dispatcher of dispatchers) {
      t.is(await (await request(url, { dispatcher })).body.text(), String(number));
    }
  });
  t.deepEqual([...new Set(lines.map((line) => line.http_count))], [2]);
});

test.serial('a listed proxy is not given the ids for a host that is not listed', async (t) => {
  const { createServer } = await import('node:http');
  const { ProxyAgent, request } = await import('undici');
  instrumented(t);
  t.teardown(instrument({ propagate: ['127.0.0.1', 'stock.invalid'] }));
  const proxy = createServer(({ headers }, response) => response.end(headers['x-request-id']));
  await new Promise((listening) => proxy.listen(0, '127.0.0.1', listening));
  const uri = `http://127.0.0.1:${proxy.address().port}`;
  const dispatcher = new ProxyAgent({ uri, proxyTunnel: false });
  t.teardown(() => Promise.all([dispatcher.close(), proxy.close()]));
  const heard = (url) =>
    log.run({ request_id: 'r-1' }, async () => (await request(url, { dispatcher })).body.text());
  t.is(await heard('http://stock.invalid/'), 'r-1');
  t.is(await heard('http://other.invalid/'), '');
});
