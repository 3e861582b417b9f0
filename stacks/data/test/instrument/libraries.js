// Each library, opened with a pool of two. `query(n)` makes one call that has `n` in it and gives a
// result that depends on it; `fail()` makes one that the server refuses.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

export const require = createRequire(import.meta.url);

const MISSING = 'select * from missing';

const pgPool = async (urls, name = 'pg') =>
  new (require(name).Pool)({ connectionString: urls.postgres, max: 2 });
const mysqlOptions = (urls) => ({ uri: urls.mariadb, connectionLimit: 2 });

const sql = (run, close, text = (n) => `select ${n} as n`) => ({
  query: (n) => run(text(n)),
  fail: () => run(MISSING),
  close,
});

async function knex(client, connection, rows) {
  const db = (await import('knex')).default({ client, connection, pool: { min: 0, max: 2 } });
  return sql(
    async (text) => rows(await db.raw(text)),
    () => db.destroy(),
  );
}

async function sequelize(url) {
  const { Sequelize } = await import('sequelize');
  const db = new Sequelize(url, { pool: { max: 2 }, logging: false });
  // It asks for the server's version once, on behalf of its first caller.
  await db.authenticate();
  return sql(
    (text) => db.query(text, { type: 'SELECT' }),
    () => db.close(),
  );
}

async function typeorm(type, url) {
  const db = await new (await import('typeorm')).DataSource({
    type,
    url,
    poolSize: 2,
  }).initialize();
  return sql(
    (text) => db.query(text),
    () => db.destroy(),
  );
}

async function kysely(dialect) {
  const module = await import('kysely');
  const db = new module.Kysely({ dialect: dialect(module) });
  return sql(
    async (text) => (await module.sql.raw(text).execute(db)).rows,
    () => db.destroy(),
  );
}

async function drizzle(adapter, client, rows) {
  const db = (await import(`drizzle-orm/${adapter}`)).drizzle({ client });
  return sql(
    async (text) => rows(await db.execute(text)),
    () => client.end(),
  );
}

async function ioredis(urls, options, name = 'ioredis') {
  const client = new (require(name).default)(urls.redis, options);
  return {
    query: (n) => client.echo(n),
    fail: () => client.call('nonsense'),
    close: () => client.quit(),
  };
}

export async function openRedis(name, url) {
  const client = require(name).createClient({ url });
  await client.connect();
  return client;
}

function nodeRedis(client) {
  return {
    query: (n) => client.echo(String(n)),
    fail: () => client.sendCommand(['nonsense']),
    close: () => (client.close ? client.close() : client.quit()),
  };
}

function sqlite(db) {
  const statement = db.prepare('select ? as n');
  return {
    query: async (n) => statement.get(n),
    fail: async () => db.exec(MISSING),
    close: () => db.close(),
  };
}

const db = (name, open, waits = true) => ({ kind: 'db', name, open, waits });
const cache = (open) => ({ kind: 'cache', name: 'ECHO', open, waits: false });
const SELECT = 'select ? as n';

/** The same entries for each installed version: the newest, and those that have it in their name. */
function versions(packages, entries) {
  const all = packages.flatMap((name) =>
    Object.entries(entries(name)).map(([use, entry]) => [`${name} ${use}`.trim(), entry]),
  );
  return Object.fromEntries(all);
}

/** postgres.js is an ES module when it is imported, and under an alias is found only if required. */
export const openPostgres = (name, url, max) => {
  const exports = require(name);
  return (exports.default ?? exports)(url, { max });
};

export const openMariadb = (name, url, connectionLimit) => {
  const { hostname: host, port } = new URL(url);
  return require(name).createPool({ host, port, user: 'root', database: 'test', connectionLimit });
};

export const LIBRARIES = {
  ...versions(['pg', 'pg-8.0'], (name) => ({
    '': db('select $1::int as n', async (urls) => {
      const pool = await pgPool(urls, name);
      return {
        query: async (n) => (await pool.query('select $1::int as n', [n])).rows,
        fail: () => pool.query(MISSING),
        close: () => pool.end(),
      };
    }),
  })),
  'pg with a client of its pool': db(SELECT, async (urls) => {
    const pool = await pgPool(urls);
    const run = async (text) => {
      const client = await pool.connect();
      return (await client.query({ text }).finally(() => client.release())).rows;
    };
    return sql(run, () => pool.end());
  }),
  ...versions(['postgres', 'postgres-3.3', 'postgres-3.4'], (name) => ({
    '': db('select $1::int as n', async (urls) => {
      const client = openPostgres(name, urls.postgres, 2);
      return {
        query: async (n) => [...(await client`select ${n}::int as n`)],
        fail: async () => await client`select * from missing`,
        close: () => client.end(),
      };
    }),
  })),
  ...versions(['mysql2', 'mysql2-3.0', 'mysql2-3.19'], (name) => ({
    query: db(SELECT, async (urls) => {
      const pool = require(`${name}/promise`).createPool(mysqlOptions(urls));
      return sql(
        async (text) => (await pool.query(text))[0],
        () => pool.end(),
      );
    }),
    execute: db(SELECT, async (urls) => {
      const pool = require(name).createPool(mysqlOptions(urls));
      const execute = promisify(pool.execute.bind(pool));
      return {
        query: (n) => execute(SELECT, [n]),
        fail: () => execute(MISSING, []),
        close: promisify(pool.end.bind(pool)),
      };
    }),
  })),
  ...versions(['mariadb', 'mariadb-3.4'], (name) => {
    const through = (method) =>
      db(SELECT, async (urls) => {
        const pool = openMariadb(name, urls.mariadb, 2);
        // Its errors name the connection.
        const anonymous = (error) => Promise.reject(Object.assign(error, { message: error.text }));
        return {
          query: (n) => pool[method](SELECT, [n]),
          fail: () => pool[method](MISSING).catch(anonymous),
          close: () => pool.end(),
        };
      });
    return { query: through('query'), execute: through('execute') };
  }),
  ...versions(['mongodb', 'mongodb-5.0', 'mongodb-6.3'], (name) => ({
    '': db('find items', async (urls) => {
      const client = new (require(name).MongoClient)(urls.mongodb, { maxPoolSize: 2 });
      const items = client.db('shop').collection('items');
      return {
        query: (n) => items.find({ n }).toArray(),
        fail: () => items.findOne({ $nonsense: 1 }),
        close: () => client.close(),
      };
    }),
  })),
  Mongoose: db('find things', async (urls) => {
    const { default: mongoose } = await import('mongoose');
    const connection = mongoose.createConnection(urls.mongodb, { maxPoolSize: 2 });
    const Thing = connection.model('Thing', new mongoose.Schema({ n: Number }));
    return {
      query: (n) => Thing.find({ n }).lean().exec(),
      fail: () => Thing.aggregate([{ $nonsense: 1 }]).exec(),
      close: () => connection.close(),
    };
  }),
  ioredis: cache((urls) => ioredis(urls)),
  'ioredis that connects on first use': cache((urls) => ioredis(urls, { lazyConnect: true })),
  'ioredis with automatic pipelines': cache((urls) =>
    ioredis(urls, { enableAutoPipelining: true }),
  ),
  'ioredis-5.0': cache((urls) => ioredis(urls, {}, 'ioredis-5.0')),
  ...versions(['redis', 'redis-4.1', 'redis-4.7', 'redis-5.8'], (name) => ({
    '': cache(async (urls) => nodeRedis(await openRedis(name, urls.redis))),
  })),
  'node-redis with a pool': cache(async (urls) => {
    const pool = (await import('redis')).createClientPool({ url: urls.redis }, { maximum: 2 });
    await pool.connect();
    return nodeRedis(pool);
  }),
  'better-sqlite3': db(
    SELECT,
    async () => sqlite(new (await import('better-sqlite3')).default(':memory:')),
    false,
  ),
  'node:sqlite': db(
    SELECT,
    async () => sqlite(new (await import('node:sqlite')).DatabaseSync(':memory:')),
    false,
  ),
  Prisma: db(/^SELECT .* FROM "public"."items" WHERE .* = \$1/, async (urls) => {
    const { PrismaClient } = await import('../../build/prisma/client.ts');
    const { PrismaPg } = await import('@prisma/adapter-pg');
    const client = new PrismaClient({
      adapter: new PrismaPg({ connectionString: urls.postgres, max: 2 }),
    });
    await client.$executeRaw`create table if not exists items (id serial primary key, name text)`;
    return {
      query: async (id) => await client.item.findMany({ where: { id } }),
      fail: async () => await client.$queryRaw`select * from missing`,
      close: () => client.$disconnect(),
    };
  }),
  'Drizzle on pg': db(SELECT, async (urls) =>
    drizzle('node-postgres', await pgPool(urls), ({ rows }) => rows),
  ),
  'Drizzle on mysql2': db(SELECT, async (urls) =>
    drizzle(
      'mysql2',
      (await import('mysql2/promise')).createPool(mysqlOptions(urls)),
      ([rows]) => rows,
    ),
  ),
  'Drizzle on postgres.js': db(SELECT, async (urls) =>
    drizzle(
      'postgres-js',
      (await import('postgres')).default(urls.postgres, { max: 2 }),
      (rows) => [...rows],
    ),
  ),
  'Knex on pg': db(SELECT, (urls) => knex('pg', urls.postgres, ({ rows }) => rows)),
  'Knex on mysql2': db(SELECT, (urls) => knex('mysql2', { uri: urls.mariadb }, ([rows]) => rows)),
  'Kysely on pg': db(SELECT, async (urls) => {
    const pool = await pgPool(urls);
    return kysely(({ PostgresDialect }) => new PostgresDialect({ pool }));
  }),
  'Kysely on mysql2': db(SELECT, async (urls) => {
    const pool = (await import('mysql2')).createPool(mysqlOptions(urls));
    return kysely(({ MysqlDialect }) => new MysqlDialect({ pool }));
  }),
  'TypeORM on pg': db(SELECT, (urls) => typeorm('postgres', urls.postgres)),
  'TypeORM on mysql2': db(SELECT, (urls) => typeorm('mariadb', urls.mariadb)),
  'Sequelize on pg': db(SELECT, (urls) => sequelize(urls.postgres)),
  'Sequelize on mysql2': db(SELECT, (urls) => sequelize(urls.mariadb.replace(/^\w+/, 'mysql'))),
};
