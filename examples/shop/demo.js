// Starts the shop, visits it as a customer, and stops. Everything printed is the shop's log.
import { once } from 'node:events';
import { app, close } from './app.js';

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;
const headers = { 'content-type': 'application/json', 'user-agent': 'demo' };

async function post(path, body) {
  const response = await fetch(origin + path, {
    method: 'POST',
    headers,
    body: JSON.stringify(body),
  });
  return response.json();
}

// A login: the password is filtered.
const { token } = await post('/login', { name: 'ada', password: 'correct horse' });
headers.authorization = `Bearer ${token}`;

// A slow page: the line says where the time went, and names the query that ran in a loop.
const browse = async () => (await fetch(`${origin}/orgs/north/catalogue`, { headers })).json();
await browse();

// An order: its lines share a request id, a user and a plan.
await post('/orgs/north/orders', { sku: 'A-7', card_number: '4242424242424242' });

// A failure: the line has the error and its cause, and the request's debug line comes out too.
await post('/orgs/north/orders', { sku: 'A-7', card_number: '4000000000000119' });

// A blocked page: its line names the request that held it up, whose own line names the function.
await Promise.all([browse(), post('/orgs/north/keys', {})]);

// An abort: the customer leaves in the middle of a response.
const left = once(server, 'request').then(([, response]) => once(response, 'close'));
const leaving = new AbortController();
await fetch(`${origin}/orgs/north/orders/export`, { headers, signal: leaving.signal });
leaving.abort();
await left;

server.close();
await close();
