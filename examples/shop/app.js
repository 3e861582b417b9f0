// A small shop. Apart from `instrument()`, `app.use(logger())` and a few `log` calls, it is plain Express.
import { pbkdf2Sync, randomUUID, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { log, logger } from '@canonlog/express';
import { instrument } from '@canonlog/instrument';
import express from 'express';
import mysql from 'mysql2/promise';
import { startDatabase } from './database.js';

// By default the watchdog starts after a first stall, and the demo has only one.
instrument({ watchdog: true });

const database = await startDatabase();
const pool = mysql.createPool({ host: '127.0.0.1', port: database.port, connectionLimit: 2 });
export const close = () => pool.end().then(database.close);

const hash = (password) => promisify(scrypt)(String(password), 'shop', 32);

const users = [{ id: 8, name: 'ada', plan: 'pro', passwordHash: await hash('correct horse') }];
const stock = new Map([['A-7', 12]]);
const sessions = new Map();
const orders = [];

function refusal(status, message) {
  return Object.assign(new Error(message), { status });
}

function authenticate(req, res, next) {
  req.user = sessions.get(req.get('authorization')?.replace('Bearer ', ''));
  if (!req.user) throw refusal(401, 'sign in first');
  log.metadata({ plan: req.user.plan });
  next();
}

async function charge(cardNumber) {
  if (!/^\d{16}$/.test(cardNumber)) throw refusal(422, 'a card number has 16 digits');
  // As with real payment providers, a test card stands for an outage.
  if (cardNumber.endsWith('0119')) {
    throw new Error('payment failed', { cause: new Error('the bank did not answer') });
  }
}

// The mistake is on purpose: one query for the list, and then one for each of its rows.
async function catalogue() {
  const [products] = await pool.query('select sku, name from products');
  for (const product of products) {
    const [[price]] = await pool.query('select cents from prices where sku = ?', [product.sku]);
    product.cents = Number(price.cents);
  }
  return products;
}

// So is this one: while the key is derived, the process can serve nobody else.
function deriveKey(secret) {
  return pbkdf2Sync(secret, 'shop', 300_000, 32, 'sha512').toString('hex');
}

const org = express.Router({ mergeParams: true });

org.post('/orders', async (req, res) => {
  const { sku, card_number: cardNumber } = req.body ?? {};
  if (!stock.get(sku)) throw refusal(409, 'out of stock');
  const { cents } = (await catalogue()).find((product) => product.sku === sku);
  log.debug('charging', { sku, cents });
  await log.time('payment', () => charge(cardNumber));
  stock.set(sku, stock.get(sku) - 1);
  log.info('stock reserved', { sku });
  const order = { id: orders.length + 1, org: req.params.org, sku };
  orders.push(order);
  res.status(201).json(order);
});

org.get('/catalogue', async (req, res) => res.json(await catalogue()));

org.post('/keys', (req, res) => res.status(201).json({ key: deriveKey(randomUUID()) }));

// A download that takes its time: the heading goes out at once, and the rows when they are ready.
org.get('/orders/export', (req, res) => {
  res.type('csv').write('id,sku\n');
  const own = orders.filter((order) => order.org === req.params.org);
  const ready = setTimeout(
    () => res.end(own.map(({ id, sku }) => `${id},${sku}\n`).join('')),
    5000,
  );
  res.on('close', () => clearTimeout(ready));
});

export const app = express();

app.use(logger({ debugOnError: true }));
app.use(express.json());

app.post('/login', async (req, res) => {
  const user = users.find(({ name }) => name === req.body?.name);
  const given = await hash(req.body?.password);
  if (!user || !timingSafeEqual(given, user.passwordHash)) throw refusal(401, 'wrong password');
  const token = randomUUID();
  sessions.set(token, (req.user = user));
  res.json({ token });
});

app.use('/orgs/:org', authenticate, org);

app.use((error, req, res, _next) => {
  res.status(error.status ?? 500).json({ error: error.status ? error.message : 'try again later' });
});
