// Each source of a secret against each kind of line that may quote it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate as turn } from 'node:timers/promises';
import { log, logFetch, logRequests } from '@canonlog/core';
import { logMessages } from '@canonlog/core/websocket';
import { logger } from '@canonlog/express';
import { logger as koaLogger } from '@canonlog/koa';
import Router from '@koa/router';
import ava from 'ava';
import express from 'express';
import Koa from 'koa';
import { Server } from 'socket.io';
import { io as connect } from 'socket.io-client';
import { collect, hasLines, until } from '../support/lines.js';
import { listen, serve } from './serve.js';

const test = ava.serial;
const F = '[FILTERED]';

/** Nothing in its looks says that it is a secret. */
const SECRET = 'blue-kettle-42';
const refusal = () => new Error(`refused ${SECRET} today`);

/** Each logs the refusal inside some work, and may return what is to run after that has ended. */
const LINES = {
  'the closing line': () => log.fail(refusal()),
  'log.error': () => log.error(refusal()),
  'log.error with text alone': () => log.error(refusal().message),
  "a validator's list of errors": () => log.warn({ errors: [{ message: refusal().message }] }),
  "a task's line": () => log.task('mail', () => log.fail(refusal())),
  'a line inside a task': () => log.task('mail', () => log.error(refusal())),
  'the line of a task that outlives the work'() {
    let finish;
    const ended = new Promise((resolve) => (finish = resolve));
    void log.task('mail', () => ended.then(() => log.fail(refusal())));
    return finish;
  },
  'a held line'() {
    log.debug(refusal());
    log.fail(new Error('another'));
  },
};

const wide = Object.fromEntries(Array.from({ length: 900 }, (_, n) => [`field_${n}`, n]));
const login = (argument) => `mutation ($p: String) { login(password: ${argument}) }`;
const form = { 'content-type': 'application/x-www-form-urlencoded' };

/** A path, what is sent to it, and what the handler does first. */
const REQUESTS = {
  'the path': [`/s/${SECRET}`],
  'the query': [`/?password=${SECRET}`],
  'the body': ['/', { json: { user: { password: SECRET } } }],
  'the end of a wide body': ['/', { json: { ...wide, password: SECRET } }],
  'the end of a long secret list': ['/', { json: { tokens: [...Array(90).fill('abc'), SECRET] } }],
  'a member that the handler deletes': [
    '/',
    { json: { password: SECRET } },
    (req) => delete req.body.password,
  ],
  'a field of a form that the handler deletes': [
    '/',
    { body: `password=${SECRET}`, headers: form },
    (req) => delete req.body.password,
  ],
  'a header': ['/', { headers: { 'x-api-key': SECRET } }],
  'Basic credentials': ['/', { headers: { authorization: `Basic ${btoa(`ann:${SECRET}`)}` } }],
  'a cookie': ['/', { headers: { cookie: `theme=dark; a=${SECRET}` } }],
  'the metadata': ['/', {}, () => log.metadata({ token: SECRET })],
  'a GraphQL literal': ['/', { json: { query: login(`"${SECRET}"`) } }],
  'a GraphQL variable': ['/', { json: { query: login('$p'), variables: { p: SECRET } } }],
};

async function inRequest(t, [path, sent, prepare], work) {
  let after;
  const app = express().use(logger({ debugOnError: true }), express.json(), express.urlencoded());
  app.all(['/', '/s/:token'], (req, res) => {
    prepare?.(req);
    after = work();
    res.end();
  });
  const { line, output } = await serve(t, app);
  await line(path, sent);
  return [output, after];
}

async function onSocket(t, auth, message, work) {
  const output = collect();
  const server = createServer();
  const io = logMessages(new Server(server), { debugOnError: true });
  let after;
  io.on('connection', (socket) => socket.onAny(() => void (after = work())));
  const client = connect(`ws://127.0.0.1:${await listen(t, server)}`, {
    auth,
    transports: ['websocket'],
  });
  await once(client, 'connect');
  client.emit(...message);
  await until(() => output.lines.some(({ task }) => task === message[0]));
  client.close();
  await until(() => output.lines.some(({ msg }) => msg === 'connection closed'));
  return [output, after];
}

const SOURCES = {
  ...Object.fromEntries(
    Object.entries(REQUESTS).map(([name, request]) => [
      name,
      (t, work) => inRequest(t, request, work),
    ]),
  ),
  'a message': (t, work) => onSocket(t, {}, ['save', { password: SECRET }], work),
  'the bare argument of a message that signs in': (t, work) =>
    onSocket(t, {}, ['login', 'ann', SECRET], work),
  'GraphQL in a message': (t, work) =>
    onSocket(t, {}, ['ask', { query: login('$p'), variables: { p: SECRET } }], work),
  'a handshake': (t, work) => onSocket(t, { token: SECRET }, ['save'], work),
};

function isHidden(t, output, kind) {
  const text = output.texts.join('\n');
  t.false(text.includes('kettle'), `${kind} shows it: ${text}`);
  t.true(text.includes(`refused ${F} today`), `${kind} lacks the error: ${text}`);
}

for (const [source, start] of Object.entries(SOURCES)) {
  test(`a secret of ${source} is hidden on every kind of line that quotes it`, async (t) => {
    for (const [kind, work] of Object.entries(LINES)) {
      const [output, after] = await start(t, work);
      await turn();
      after?.();
      await turn();
      isHidden(t, output, kind);
    }
  });
}

test("a handshake's secret is hidden in Socket.IO's middleware", async (t) => {
  const output = collect();
  const server = createServer();
  logMessages(new Server(server)).use((socket, next) => {
    log.error(refusal());
    next(refusal());
  });
  const url = `ws://127.0.0.1:${await listen(t, server)}`;
  const client = connect(url, { auth: { token: SECRET }, transports: ['websocket'] });
  await once(client, 'connect_error');
  client.close();
  t.is(output.lines.length, 2);
  isHidden(t, output, 'a line');
});

test("a second logger does not uncover the first one's path", async (t) => {
  const router = new Router().get('/items/:id', (ctx) => void (ctx.body = 'ok'));
  const inner = {
    koa: new Koa().use(koaLogger()).use(router.routes()).callback(),
    node: logRequests((req, res) => res.end()),
  };
  const app = express().use(logger());
  for (const [name, handler] of Object.entries(inner)) app.use(`/${name}/:token`, handler);
  const { line } = await serve(t, app);
  for (const name of Object.keys(inner)) {
    t.is((await line(`/${name}/${SECRET}/items/7`)).path, `/${name}/${F}/items/7`);
    t.is((await line(`/${name}/${SECRET}/none`)).path, `/${name}/${F}/none`);
  }
  t.is((await line(`/koa/${SECRET}/items/7`)).route, '/koa/:token/items/:id');
});

test('a handler without a route that calls a fetch handler at / makes a second request', async (t) => {
  const inner = logFetch(() => new Response('inner'));
  const outer = logRequests(async (req, res) => {
    const response = await inner(new Request('http://shop.test/', { headers: req.headers }));
    res.end(await response.text());
  });
  const { send, lines } = await serve(t, outer);
  await send('/page');
  hasLines(t, await lines(2), [{ path: '/' }, { path: '/page' }]);
});

/** A server with this handler, whose errors get a 500. */
function serveWith(t, handler, options) {
  const app = express().use(logger(options), express.json({ limit: '1mb' }));
  app.all(['/x', '/s/:token'], handler).use((_error, req, res, _next) => res.sendStatus(500));
  return serve(t, app);
}

test('a secret that changes after an earlier error is hidden on the closing line', async (t) => {
  function change(req) {
    log.error('the cache is down');
    req.body.user.password = SECRET;
    throw refusal();
  }
  const { line } = await serveWith(t, change, { params: false });
  t.is((await line('/x', { json: { user: {} } })).error.message, `refused ${F} today`);
});

test('a wide body that the application reads itself is under the rule for large input', async (t) => {
  const handler = logRequests(async (req, res) => {
    await once(req.resume(), 'end');
    log.fail(refusal());
    res.end();
  });
  const { line } = await serve(t, handler);
  const { error } = await line('/', { json: { ...wide, password: SECRET } });
  t.is(error.message, `refused ${F} today`);
});

test('hundreds of cookies do not crowd out a password that is one word', async (t) => {
  const refuse = () => Promise.reject(new Error('login failed for swordfish'));
  const { line } = await serveWith(t, refuse, { params: false });
  const cookie = Array.from({ length: 510 }, (_, n) => `c=${`${n}`.padStart(13, 'v')}`).join('; ');
  const { error } = await line('/x', { json: { password: 'swordfish' }, headers: { cookie } });
  t.is(error.message, `login failed for ${F}`);
});

test("an earlier error does not let a cookie blank a good request's params", async (t) => {
  const { line } = await serveWith(t, (req, res) => (log.error('the cache is down'), res.end()));
  const { params } = await line('/x?action=delete-all-accounts', {
    headers: { cookie: 'a=delete-all-accounts' },
  });
  t.deepEqual(params, { action: 'delete-all-accounts' });
});

test('a path param that the handler deletes stays hidden', async (t) => {
  const { line } = await serveWith(t, (req, res) => (delete req.params.token, res.end()));
  t.is((await line(`/s/${SECRET}`)).path, `/s/${F}`);
});
