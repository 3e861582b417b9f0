// The time that instrument() adds to a query. The drivers are real, and their servers answer from
// memory, because a socket's jitter is larger than what is measured. Rounds with and without
// instrument() take turns in one process, and the quickest of each kind are compared.
//
//   npm run build && node bench/instrument.js [--rounds 15]
import { Duplex } from 'node:stream';
import { parseArgs } from 'node:util';
import { configure, log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { serve } from '../examples/shop/database.js';

const { values } = parseArgs({ options: { rounds: { type: 'string', default: '15' } } });
const GOAL = 5;
const TASKS = 20;
const QUERIES = 5;

/** PostgreSQL's side: it accepts anyone, and finds no rows. */
function postgresStream() {
  const ready = Buffer.from('Z\0\0\0\x05I');
  const welcome = Buffer.concat([Buffer.from('R\0\0\0\x08\0\0\0\0'), ready]);
  const done = Buffer.concat([Buffer.from('C\0\0\0\x0dSELECT 0\0'), ready]);
  const stream = new Duplex({
    read() {},
    write(chunk, _, written) {
      // The start-up message has no letter, and Sync ends a query.
      const answer = chunk[0] === 0 ? welcome : chunk[0] === 0x53 && done;
      if (answer) process.nextTick(() => stream.push(answer));
      written();
    },
  });
  return Object.assign(stream, {
    setNoDelay() {},
    ref() {},
    connect: () => process.nextTick(() => stream.emit('connect')),
  });
}

function mysqlStream() {
  const [client, server] = [() => server, () => client].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _, written) {
          process.nextTick(() => other().push(chunk));
          written();
        },
      }),
  );
  setImmediate(serve, server);
  return client;
}

const pgClient = new pg.Client({ stream: postgresStream });
await pgClient.connect();
const pgPool = new pg.Pool({ stream: postgresStream, max: 2, idleTimeoutMillis: 0 });
const mysqlClient = await mysql.createConnection({ stream: mysqlStream });
const sqlite = process.getBuiltinModule('node:sqlite');
const statement = sqlite && new sqlite.DatabaseSync(':memory:').prepare('select ? as n');

const PG = 'select id, name, cents from products where org = $1 and id = $2';
const CASES = {
  pg: (n) => pgClient.query(PG, ['north', n]),
  'pg, through a pool': (n) => pgPool.query(PG, ['north', n]),
  'mysql2, a new text each time': (n) =>
    mysqlClient.query('select cents from prices where sku = ?', [`B-${n}`]),
  ...(statement && { 'node:sqlite': (n) => statement.get(n) }),
};

let counted = 0;
let serial = 0;
configure({
  handlers: { default: { log: ({ fields }) => void (counted += fields.db_count ?? 0) } },
});

/** Microseconds a query, with its share of its task's line. */
async function batch(query) {
  const started = performance.now();
  for (let task = 0; task < TASKS; task++) {
    await log.task('work', async () => {
      for (let left = QUERIES; left > 0; left--) await query(serial++);
    });
  }
  return ((performance.now() - started) * 1000) / (TASKS * QUERIES);
}

/** Batches are short, so that some are not interrupted, and many, so that the code is optimised. */
async function round(query) {
  let quickest = Infinity;
  for (let left = 100; left > 0; left--) {
    counted = 0;
    quickest = Math.min(quickest, await batch(query));
  }
  return quickest;
}

const results = {};
for (const [name, query] of Object.entries(CASES)) {
  let [without, timed] = [Infinity, Infinity];
  for (let left = Number(values.rounds); left > 0; left--) {
    without = Math.min(without, await round(query));
    const undo = instrument();
    timed = Math.min(timed, await round(query));
    undo();
    if (counted !== TASKS * QUERIES) throw new Error(`${name}: ${counted} queries were counted`);
  }
  const added = timed - without;
  const figures = { 'without, µs': without, 'with, µs': timed, 'added, µs': added };
  results[name] = {
    ...Object.fromEntries(Object.entries(figures).map(([key, us]) => [key, Number(us.toFixed(2))])),
    [`under ${GOAL} µs`]: added < GOAL,
  };
}
console.log(`Node ${process.version}`);
console.table(results);
