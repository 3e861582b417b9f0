import { once } from 'node:events';
import { AWKWARD, DIGEST, HANDLE, NUMBER } from '../support/planted.js';
import { ID, SQL_CLIENTS, TABLES } from './sql-clients.js';

const ACCOUNT = { handle: `${HANDLE}2`, digest: DIGEST, note: AWKWARD, age: 30, team: null };
const INSERT = /insert into \W*accounts/i;
const inserting = (changes) => ({
  run: (db) => db.insert({ ...ACCOUNT, ...changes }),
  statement: INSERT,
});
const querying = (sql, ...values) => ({ run: (db) => db.query(sql, values) });

// Under each server's name is what must stay on the line. A server that is absent accepts the query.
const FAILURES = {
  'a duplicate': {
    ...inserting({ handle: HANDLE }),
    postgres: ['accounts_handle_key', '23505'],
    mariadb: ['accounts_handle_key', 'ER_DUP_ENTRY'],
    sqlite: ['UNIQUE constraint failed: accounts.handle'],
  },
  'a duplicate with punctuation': {
    ...inserting({ handle: AWKWARD }),
    postgres: ['accounts_handle_key', '23505'],
    mariadb: ['accounts_handle_key', 'ER_DUP_ENTRY'],
    sqlite: ['UNIQUE constraint failed: accounts.handle'],
  },
  'a null': {
    ...inserting({ handle: null }),
    postgres: ['handle', 'accounts', '23502'],
    mariadb: ["Column 'handle'", 'ER_BAD_NULL_ERROR'],
    sqlite: ['NOT NULL constraint failed: accounts.handle'],
    Prisma: ['Argument `handle` must not be null'],
  },
  'a failed check': {
    ...inserting({ age: NUMBER }),
    postgres: ['accounts_age_check', '23514'],
    mariadb: ['accounts_age_check', '4025'],
    sqlite: ['CHECK constraint failed: accounts_age_check'],
  },
  'a missing parent': {
    ...inserting({ team: NUMBER }),
    postgres: ['accounts_team_fkey', '23503'],
    mariadb: ['accounts_team_fkey', 'ER_NO_REFERENCED_ROW_2'],
    sqlite: ['FOREIGN KEY constraint failed'],
  },
  'a value that is too long': {
    ...inserting({ note: DIGEST.repeat(2000) }),
    postgres: ['too long', '22001'],
    mariadb: ["column 'note'", 'ER_DATA_TOO_LONG'],
  },
  'a text for a number': {
    ...querying('update accounts set age = ? where handle = ?', AWKWARD, HANDLE),
    postgres: ['integer', '22P02'],
    mariadb: ['Incorrect integer value', '`age`'],
  },
  'a number out of range': {
    ...querying('update accounts set age = ? where handle = ?', `${NUMBER}000`, HANDLE),
    postgres: ['out of range', '22003'],
    mariadb: ['Out of range', "column 'age'"],
  },
  'a text for a UUID': {
    ...querying('select cast(cast(? as text) as uuid)', DIGEST),
    postgres: ['uuid', '22P02'],
  },
  'a text for a date': {
    ...querying('select cast(cast(? as text) as date)', DIGEST),
    postgres: ['date', '22007'],
  },
  'a text for an array': {
    ...querying('select cast(cast(? as text) as integer[])', DIGEST),
    postgres: ['malformed array literal', '22P02'],
  },
  'broken JSON': {
    ...querying('select cast(cast(? as text) as jsonb)', `{"a": "${HANDLE}", "b": ${DIGEST}}`),
    postgres: ['json', '22P02'],
  },
  'a text for a boolean': {
    ...querying('select cast(cast(? as text) as boolean)', AWKWARD),
    postgres: ['boolean', '22P02'],
  },
  'a text for a search': {
    ...querying('select to_tsquery(cast(? as text))', `${HANDLE} ${DIGEST}`),
    postgres: ['tsquery', '42601'],
  },
  'a text for a time zone': {
    ...querying('select now() at time zone cast(? as text)', DIGEST),
    postgres: ['time zone', '22023'],
  },
  'a text compared with a number': {
    ...querying('update accounts set age = 1 where handle = 1'),
    mariadb: ['Truncated incorrect', 'ER_TRUNCATED_WRONG_VALUE'],
  },
  'a duplicate over two columns': {
    ...querying('create unique index accounts_pair on accounts (digest, note)'),
    postgres: ['accounts_pair', '23505'],
    mariadb: ['accounts_pair', 'ER_DUP_ENTRY'],
  },
  'a failure inside a procedure': {
    ...querying(
      `do $$ begin execute 'insert into accounts (handle) values (''${DIGEST}'')'; end $$`,
    ),
    postgres: ['digest', '23502'],
  },
  'an unknown column': {
    ...querying('update accounts set nickname = ? where note = ?', Buffer.from(DIGEST), AWKWARD),
    statement: /update accounts set nickname = /,
    postgres: ['nickname', '42703'],
    mariadb: ["Unknown column 'nickname'", 'ER_BAD_FIELD_ERROR'],
    sqlite: ['no such column: nickname'],
  },
  'an unknown table, with literals': {
    ...querying(`select 1 from visits where a = '${HANDLE}''s ${DIGEST}' and b in (${NUMBER}, 2)`),
    statement: /select \S+ from visits where a = /,
    postgres: ['visits', '42P01'],
    mariadb: ['visits', 'ER_NO_SUCH_TABLE'],
    sqlite: ['no such table: visits'],
  },
  'bad syntax at a literal': {
    ...querying(`update accounts set note '${HANDLE}', digest = '${DIGEST}'`),
    statement: /update accounts set note /,
    postgres: ['syntax error', '42601'],
    mariadb: ['SQL syntax', 'ER_PARSE_ERROR'],
    sqlite: ['syntax error'],
  },
  'a literal that is not closed': {
    ...querying(`update accounts set note = '${HANDLE} ${DIGEST}`),
    postgres: ['unterminated quoted string', '42601'],
    mariadb: ['SQL syntax', 'ER_PARSE_ERROR'],
    sqlite: ['unrecognized token'],
    Sequelize: ['unterminated string literal'],
  },
};

const guest = () => ({ note: { type: 'text', validate: { isEmail: true } }, digest: 'text' });
const anywhere = (run, keeps) => ({ run, postgres: keeps, mariadb: keeps, sqlite: keeps });

// What a library refuses or reports by itself. `db.own` is its own handle.
const OWN_FAILURES = {
  pg: {
    'a connection that the server ends': anywhere(
      async ({ own }) => {
        const client = await own.connect();
        const { rows } = await client.query('select pg_backend_pid() as pid, $1::text', [DIGEST]);
        const other = await own.connect();
        client.release();
        const ended = once(own, 'error');
        await other.query('select pg_terminate_backend($1)', [rows[0].pid]);
        other.release();
        throw (await ended)[0];
      },
      ['57P01'],
    ),
  },
  Prisma: {
    'a text for a number in a filter': anywhere(
      ({ own }) => own.account.findMany({ where: { age: DIGEST, note: { in: [AWKWARD] } } }),
      ['Argument `age`', 'Expected Int'],
    ),
    'a number too large for its column': anywhere(
      ({ own }) => own.account.findUnique({ where: { id: NUMBER * 1000 } }),
      ['out of range'],
    ),
  },
  Knex: {
    'a missing value': anywhere(
      ({ own }) => own('accounts').where({ digest: DIGEST, note: undefined }),
      ['Undefined binding', 'note'],
    ),
  },
  TypeORM: {
    'a row that is not found': anywhere(
      ({ own }) => own.findOneByOrFail({ note: DIGEST, age: NUMBER }),
      ['Could not find any entity', 'accounts'],
    ),
  },
  Sequelize: {
    'a value that a validator refuses': anywhere(
      ({ own }) => own.define('guest', guest()).create({ note: AWKWARD, digest: DIGEST }),
      ['isEmail', 'note'],
    ),
    'a batch that a validator refuses': anywhere(
      ({ own }) =>
        own
          .define('guest', guest())
          .bulkCreate([{ note: AWKWARD, digest: DIGEST }], { validate: true }),
      ['isEmail'],
    ),
  },
};

export const sqlClients = SQL_CLIENTS.flatMap(({ name, servers, connect, quoting = [] }) =>
  servers.map((server) => ({
    name: servers.length > 1 ? `${name}-${server}` : name,
    async connect(env) {
      const db = await connect(server, env[`${server.toUpperCase()}_URL`] ?? ':memory:');
      for (const sql of TABLES(ID[server])) await db.query(sql, []);
      await db.query('delete from accounts', []);
      for (const handle of [HANDLE, AWKWARD]) await db.insert({ ...ACCOUNT, handle });
      return db;
    },
    failures: Object.entries({ ...FAILURES, ...OWN_FAILURES[name] })
      .filter(([, failure]) => failure[server])
      .map(([title, failure]) => ({
        title,
        run: failure.run,
        keeps: [
          ...(failure[name] ?? failure[server]),
          (quoting.includes(server) && failure.statement) || [],
        ].flat(),
      })),
  })),
);
