// Pins whole lines, byte for byte, as the default format writes them. After a change that is meant,
// run this with GOLDEN=write and read the difference.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Writable } from 'node:stream';
import { configure, log, logFetch, stream } from '@canonlog/core';
import { logMessages } from '@canonlog/core/websocket';
import { logger } from '@canonlog/express';
import { logger as koaLogger } from '@canonlog/koa';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import ava from 'ava';
import express from 'express';
import Koa from 'koa';
import { WebSocket, WebSocketServer } from 'ws';
import { until } from '../support/lines.js';
import { listen, send } from './serve.js';

const test = ava.serial;
const FILE = new URL('golden.txt', import.meta.url);
const TOKEN = ['q7ZkP2xV', 'b9LmW4tR', 'c8NsY3hD'].join('');

const lines = [];
const write = (chunk, _encoding, done) => (lines.push(...`${chunk}`.trim().split('\n')), done());
configure({
  metadata: { service: 'shop' },
  handlers: { default: stream(new Writable({ write })) },
});

/** Without what differs from run to run. */
const steady = (line) =>
  line
    .replace(/"time":"[^"]+"/, '"time":"T"')
    .replace(/_ms":[\d.]+/g, '_ms":0')
    .replace(/[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g, 'UUID')
    .replace(/(?:\\n {4}(?:at |\.{3} )(?:[^"\\]|\\[^n])*)+/g, '\\n    at FRAMES');

/** What a handler does, by the first segment of its path. It returns the status and the body. */
const WORK = {
  plain: () => [200, 'ok'],
  user(holder) {
    holder.user = { id: 8, email: 'ann@shop.example' };
    log.metadata({ plan: 'pro', status: 'paid' });
    log.count('rows', 3);
    log.info('inside', { sku: 'A-7' });
    return [201, 'made'];
  },
  throws(_holder, body) {
    log.debug('held');
    throw Object.assign(new Error(`refused ${body?.password}`), { cause: new RangeError('why') });
  },
  declares(_holder, body) {
    log.error(`refused ${body?.password}`);
    log.fail(new Error('first'));
    log.fail('second');
    return [200, 'ok'];
  },
  answers: () => [503, { error: { message: 'no stock', code: 'EMPTY' } }],
  graphql: () => [200, { errors: [{ message: 'bad hunter2', path: ['login'] }] }],
  async task(_holder, body) {
    await log.task('mail', { to: 7 }, () => log.fail(new Error(`no ${body?.password}`)));
    return [202, 'queued'];
  },
};

const ORDER = { items: [{ sku: 'A-1', count: 2 }], note: 'é "x"\n', password: 'hunter2' };
const REQUESTS = [
  ['/api/plain/7'],
  ['/api/plain/7?q=red+shoes&tag=a&tag=b&bad=%E0%41&__proto__=x&time=1'],
  ['/api/plain/7', { method: 'HEAD', headers: { 'x-request-id': 'given' } }],
  ['/api/plain/7', { headers: { traceparent: `00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-00` } }],
  [`/api/plain/${TOKEN}?t=${TOKEN}`, { headers: { authorization: `Bearer ${TOKEN}` } }],
  ['/api/plain/7?token=abcdef1', { headers: { referer: 'https://shop.test/?x=abcdef1' } }],
  ['/api/plain/7', { json: [1, 2] }],
  ['/api/plain/7', { json: { note: 'word '.repeat(2000) } }],
  ['/api/user/7?id=8', { json: { ...ORDER, again: 'hunter2' } }],
  ['/api/throws/7', { json: ORDER }],
  ['/api/declares/7', { json: ORDER }],
  ['/api/answers/7'],
  ['/api/task/7', { json: ORDER }],
  [
    '/api/graphql/7',
    { json: { query: 'mutation In($p: X) { login(password: $p) }', variables: { p: 'hunter2' } } },
  ],
  ['/api/s/abc12'],
  [`/reset-password/${TOKEN}`],
];

const OPTIONS = {
  headers: ['referer'],
  omit: ['user_agent'],
  rename: { request_id: 'id', status: 'code' },
  params: ['id', 'password'],
  metadata: { region: 'north' },
  debugOnError: true,
  slow: 0,
};

function onExpress(options) {
  const api = express.Router().get('/s/:token', (req, res) => res.send('ok'));
  api.all('/:work/:id', async (req, res) => {
    const [status, body] = await WORK[req.params.work](req, req.body);
    res.status(status).send(body);
  });
  const app = express().use(logger(options), express.json()).use('/api', api);
  return app
    .use((req, res) => res.status(404).end())
    .use((_error, req, res, _next) => res.status(500).end());
}

function onKoa(options) {
  const api = new Router({ prefix: '/api' });
  api.all('/:work/:id', async (ctx) => {
    [ctx.status, ctx.body] = await (WORK[ctx.params.work] ?? WORK.plain)(
      ctx.state,
      ctx.request.body,
    );
  });
  const app = Object.assign(new Koa(), { silent: true });
  return app.use(koaLogger(options)).use(bodyParser()).use(api.routes()).callback();
}

async function overHttp(t, handler) {
  const port = await listen(t, createServer(handler));
  for (const [path, options] of REQUESTS) {
    const before = lines.length;
    await send(port, path, {
      ...options,
      headers: { 'user-agent': 'curl/8', ...options?.headers },
    });
    await until(() => lines.slice(before).some((line) => line.includes('"method"')));
  }
}

async function throughFetch() {
  async function handle(request) {
    const body = request.method === 'POST' ? await request.json() : undefined;
    const work = WORK[new URL(request.url).pathname.split('/')[2]] ?? WORK.plain;
    const [status, answer] = await work(request, body);
    return Response.json(answer, { status });
  }
  const handler = logFetch(handle, { routes: ['/api/s/:token', '/api/:work/:id'] });
  for (const [path, { json, ...options } = {}] of REQUESTS) {
    const init = { ...options, ...(json && { method: 'POST', body: JSON.stringify(json) }) };
    await handler(new Request(`http://shop.test${String(path)}`, init)).then(
      (response) => response.text(),
      () => {},
    );
  }
}

async function overWebSocket(t) {
  const server = logMessages(new WebSocketServer({ port: 0, host: '127.0.0.1' }));
  t.teardown(() => server.close());
  server.on('connection', (socket) =>
    socket.on('message', (data) => {
      const message = JSON.parse(data);
      if (message.type === 'order') log.fail(new Error(`no ${message.password}`));
    }),
  );
  await once(server, 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}/chat`);
  await once(client, 'open');
  const operation = { type: 'subscribe', payload: { query: '{ a(password: "hunter2") }' } };
  for (const message of [{ type: 'order', ...ORDER }, ['login', 'ann', 'hunter2'], operation]) {
    client.send(JSON.stringify(message));
  }
  client.close(1000, 'bye');
  await until(() => lines.at(-1).includes('connection closed'));
}

test('the lines of requests, tasks and messages are the pinned ones', async (t) => {
  await overHttp(t, onExpress());
  await overHttp(t, onExpress(OPTIONS));
  await overHttp(t, onKoa());
  await throughFetch();
  await overWebSocket(t);
  const text = `${lines.map(steady).join('\n')}\n`;
  if (process.env.GOLDEN === 'write') writeFileSync(FILE, text);
  t.deepEqual(text.split('\n'), readFileSync(FILE, 'utf8').split('\n'));
});
