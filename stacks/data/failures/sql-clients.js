// Each client connects, and gives `insert(account)` in its own idiom and `query(sql, values)`.
// Statements are written with `?`. On the servers under `quoting`, errors quote the statement.

export const TABLES = (id) => [
  'create table if not exists teams (id integer primary key)',
  `create table if not exists accounts (
    id ${id} primary key, handle varchar(64) not null, digest varchar(64) not null,
    note varchar(64), age integer, team integer,
    constraint accounts_handle_key unique (handle),
    constraint accounts_age_check check (age < 200),
    constraint accounts_team_fkey foreign key (team) references teams (id))`,
];

export const ID = { postgres: 'serial', mariadb: 'integer auto_increment', sqlite: 'integer' };

function placeholders(sql, server) {
  let count = 0;
  return server === 'postgres' ? sql.replaceAll('?', () => `$${++count}`) : sql;
}

/** For the libraries that take a statement as a tagged template. */
function template(sql) {
  const parts = sql.split('?');
  return Object.assign(parts, { raw: parts });
}

function plain(query) {
  const sql = 'insert into accounts (handle, digest, note, age, team) values (?, ?, ?, ?, ?)';
  const insert = ({ handle, digest, note, age, team }) =>
    query(sql, [handle, digest, note, age, team]);
  return { query, insert };
}

function onSqlite(db) {
  return plain(async (sql, values) => db.prepare(sql).run(...values));
}

async function pg(server, url) {
  const { Pool } = await import('pg');
  const pool = new Pool({ connectionString: url });
  return { own: pool, ...plain((sql, values) => pool.query(placeholders(sql, server), values)) };
}

async function postgres(server, url) {
  const sql = (await import('postgres')).default(url, { onnotice() {} });
  return plain((text, values) => sql(template(text), ...values));
}

const mysql2 = (method) => async (server, url) => {
  const pool = (await import('mysql2/promise')).createPool(url);
  return plain((sql, values) => pool[method](sql, values));
};

async function betterSqlite3() {
  return onSqlite(new (await import('better-sqlite3')).default(':memory:'));
}

async function nodeSqlite() {
  return onSqlite(new (await import('node:sqlite')).DatabaseSync(':memory:'));
}

async function prisma(server, url) {
  const { PrismaPg } = await import('@prisma/adapter-pg');
  const { PrismaClient } = await import('../build/prisma/client.ts');
  const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  return {
    own: db,
    insert: (data) => db.account.create({ data }),
    query: (sql, values) => db.$executeRaw(template(sql), ...values),
  };
}

async function drizzle(server, url) {
  const [driver, dialect, integer] = {
    postgres: ['node-postgres', 'pg', 'integer'],
    mariadb: ['mysql2', 'mysql', 'int'],
    sqlite: ['better-sqlite3', 'sqlite', 'integer'],
  }[server];
  const { sql } = await import('drizzle-orm');
  const core = await import(`drizzle-orm/${dialect}-core`);
  const db = (await import(`drizzle-orm/${driver}`)).drizzle(url);
  const accounts = core[`${dialect}Table`]('accounts', {
    handle: core.text(),
    digest: core.text(),
    note: core.text(),
    age: core[integer](),
    team: core[integer](),
  });
  const run = server === 'sqlite' ? 'run' : 'execute';
  return {
    insert: (account) => db.insert(accounts).values(account),
    query: async (text, values) => db[run](sql(template(text), ...values)),
  };
}

async function knex(server, url) {
  const db = (await import('knex')).default({
    client: { postgres: 'pg', mariadb: 'mysql2', sqlite: 'better-sqlite3' }[server],
    connection: server === 'sqlite' ? { filename: url } : url,
    useNullAsDefault: true,
  });
  return {
    own: db,
    insert: (account) => db('accounts').insert(account),
    query: (sql, values) => db.raw(sql, values),
  };
}

async function kysely(server, url) {
  const { Kysely, PostgresDialect, sql } = await import('kysely');
  const pool = new (await import('pg')).Pool({ connectionString: url });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  return {
    insert: (account) => db.insertInto('accounts').values(account).execute(),
    query: (text, values) => sql(template(text), ...values).execute(db),
  };
}

async function typeorm(server, url) {
  const { DataSource, EntitySchema } = await import('typeorm');
  const [text, integer] = [{ type: 'varchar' }, { type: 'integer' }];
  const id = { ...integer, primary: true, generated: true };
  const accounts = new EntitySchema({
    name: 'accounts',
    columns: { id, handle: text, digest: text, note: text, age: integer, team: integer },
  });
  const where =
    server === 'sqlite' ? { type: 'better-sqlite3', database: url } : { type: server, url };
  const db = await new DataSource({ ...where, entities: [accounts] }).initialize();
  return {
    own: db.getRepository(accounts),
    insert: (account) => db.getRepository(accounts).save({ ...account }),
    query: (sql, values) => db.query(placeholders(sql, server), values),
  };
}

async function sequelize(server, url) {
  const { Sequelize, STRING, INTEGER } = (await import('sequelize')).default;
  const db = new Sequelize(url, { logging: false });
  const columns = { handle: STRING, digest: STRING, note: STRING, age: INTEGER, team: INTEGER };
  const accounts = db.define('account', columns, { timestamps: false });
  return {
    own: db,
    insert: (account) => accounts.create(account),
    query: (sql, replacements) => db.query(sql, { replacements }),
  };
}

const SERVERS = ['postgres', 'mariadb'];
const ALL = [...SERVERS, 'sqlite'];

export const SQL_CLIENTS = [
  { name: 'pg', servers: ['postgres'], connect: pg },
  { name: 'postgres.js', servers: ['postgres'], connect: postgres },
  { name: 'mysql2', servers: ['mariadb'], connect: mysql2('query'), quoting: ['mariadb'] },
  {
    name: 'mysql2-execute',
    servers: ['mariadb'],
    connect: mysql2('execute'),
    quoting: ['mariadb'],
  },
  { name: 'better-sqlite3', servers: ['sqlite'], connect: betterSqlite3 },
  { name: 'node-sqlite', servers: ['sqlite'], connect: nodeSqlite },
  { name: 'Prisma', servers: ['postgres'], connect: prisma },
  { name: 'Drizzle', servers: ALL, connect: drizzle, quoting: SERVERS },
  { name: 'Knex', servers: ALL, connect: knex, quoting: ALL },
  { name: 'Kysely', servers: ['postgres'], connect: kysely },
  { name: 'TypeORM', servers: ALL, connect: typeorm, quoting: ALL },
  { name: 'Sequelize', servers: SERVERS, connect: sequelize, quoting: SERVERS },
];
