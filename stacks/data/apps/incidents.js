// A Nest service over PostgreSQL, with one planted fault for each incident of support/incidents.js.
import { pbkdf2Sync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { instrument } from '@canonlog/instrument';
import pg from 'pg';
import '../support/one-nest.js';

const nest = await import('@nestjs/common');
const { NestFactory } = await import('@nestjs/core');
const { LoggerModule } = await import('@canonlog/nest');

instrument(JSON.parse(process.env.OPTIONS));

const pool = new pg.Pool({ connectionString: process.env.POSTGRES_URL, max: 4 });
const ACCOUNTS = `accounts_${process.pid}`;
await pool.query(`create table ${ACCOUNTS} as select 1 as id, 100 as cents`);

// Another team's service, which has stopped answering.
const rates = createServer(() => {}).listen(0, '127.0.0.1');
await once(rates, 'listening');
const askForRate = () => fetch(`http://127.0.0.1:${rates.address().port}/rates`);

function hashPassword(password) {
  let hash = password;
  for (const end = Date.now() + 800; Date.now() < end;)
    hash = pbkdf2Sync(hash, 's', 999, 32, 'sha256');
  return hash;
}

const searches = [];

const ROUTES = {
  'GET /products/:id': async ({ params }) =>
    (await pool.query('select $1::int as id', [params.id])).rows,
  'GET /orders': async () => (await pool.query('select pg_sleep(0.05)')).rowCount,
  'POST /login': ({ body }) => hashPassword(body.password).length,
  async 'GET /report'() {
    const client = await pool.connect();
    return (await client.query('select now()')).rows;
  },
  async 'POST /transfer'() {
    const client = await pool.connect();
    await client.query('begin');
    await client.query(`update ${ACCOUNTS} set cents = cents - 1 where id = 1`);
    process.send('locked');
    await delay(2500);
    await client.query('commit');
    client.release();
  },
  'POST /deposit': async () =>
    (await pool.query(`update ${ACCOUNTS} set cents = cents + 1 where id = 1`)).rowCount,
  'GET /quote': askForRate,
  async 'POST /checkout'() {
    const client = await pool.connect();
    try {
      const asked = askForRate();
      process.send('asked');
      await asked;
    } finally {
      client.release();
    }
  },
  'GET /search': () => searches.push(Array.from({ length: 15_000 }, (_, id) => ({ id }))),
  'POST /import': ({ body }) => body.rows.length,
};

class ShopController {
  onModuleDestroy() {
    return pool.end();
  }
}
const { prototype } = ShopController;
for (const [key, handler] of Object.entries(ROUTES)) {
  const [method, path] = key.split(' ');
  const name = path.split('/')[1];
  prototype[name] = { [name]: (request) => handler(request) }[name];
  nest.Req()(prototype, name, 0);
  const decorate = nest.RequestMapping({ path, method: nest.RequestMethod[method] });
  decorate(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
}
nest.Controller()(ShopController);
class ShopModule {}
nest.Module({ imports: [LoggerModule.forRoot()], controllers: [ShopController] })(ShopModule);

const app = await NestFactory.create(ShopModule, { logger: false, bodyParser: false });
app.useBodyParser('json', { limit: '50mb' }).enableShutdownHooks();
const server = await app.listen(0, '127.0.0.1');
process.once('disconnect', () => process.exit());
process.send(server.address().port);
