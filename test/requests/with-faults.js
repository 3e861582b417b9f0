// A program for faults.slow.test.js. It loads the built packages with a trap at the start of each function,
// and prints the functions whose trap changed what a client got or ended in an uncaught error.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Module, createRequire } from 'node:module';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { parse } from '@babel/parser';
import fc from 'fast-check';

/**
 * These only carry the application's own call, or are the guards themselves. A trap at their very
 * start stands for no step of the logger's.
 */
const CARRIERS = new Set(
  `canonlog wrapper general tracked guarded guard attempt reportFault observe passOn listener watched
  answer answerLater scopeFor setMetadata canBeAwaited value noteUser findUser run runIn active
  currentScope requestEmit emit writeHead write end onRequestEmit onEmit emitNow onWriteHead onWrite
  onEnd onRequest resume pull tell callListener hold within atNextTick`.split(/\s+/),
);

const names = [];
let [seen, armed] = [undefined, undefined];
globalThis.trap = (step) => {
  seen?.set(step, (seen.get(step) ?? 0) + 1);
  if (armed?.step === step && armed.calls-- === 0) throw new Error(`planted in ${names[step]}`);
};

function withTraps(source) {
  const places = [];
  (function visit(node) {
    const name = (node.id ?? node.key)?.name;
    const isFunction = /^(?:FunctionDeclaration|ClassMethod)$/.test(node.type);
    const isStream = node.type === 'ClassMethod' && /^(?:emit|write|end)$/.test(name);
    if (isFunction && (isStream || !CARRIERS.has(name))) places.push([node.body.start + 1, name]);
    for (const child of Object.values(node).flat()) if (child?.type) visit(child);
  })(parse(source));
  places.sort(([a], [b]) => a - b);
  const pieces = places.map(([at, name], index) => {
    const before = source.slice(places[index - 1]?.[0] ?? 0, at);
    return `${before}trap(${names.push(name) - 1});`;
  });
  return pieces.join('') + source.slice(places.at(-1)?.[0] ?? 0);
}

const compile = Reflect.get(Module.prototype, '_compile');
Module.prototype._compile = function (source, file, ...rest) {
  const isOurs = /packages.\w+.dist.cjs/.test(file);
  return compile.call(this, isOurs ? withTraps(source) : source, file, ...rest);
};

const require = createRequire(import.meta.url);
const { configure, json, log, logFetch, logRequests } = require('@canonlog/core');
configure({ handlers: { default: { format: json(), log() {} } } });

const OPTIONS = { debugOnError: true, headers: ['referer'], metadata: () => ({ plan: 'pro' }) };

function work(body) {
  log.metadata({ token: 'blue-kettle' });
  log.error(new Error(`refused ${body?.password}`));
  if (body?.fail) throw new Error("the application's own");
  return 'made';
}

function onExpress(name) {
  const express = require(name);
  const routes = express.Router().all('/:token', (req, res) => {
    res.writeHead(201, { 'x-made': work(req.body) }).write('a');
    res.write('b');
    res.end();
  });
  const app = express().use(require('@canonlog/express').logger(OPTIONS), express.json());
  app.use('/s', routes).use((error, req, res, _next) => res.status(500).send(error.message));
  return createServer(app);
}

const SERVERS = {
  express: () => onExpress('express'),
  express4: () => onExpress('express4'),
  koa() {
    const app = new (require('koa'))().use(require('@canonlog/koa').logger(OPTIONS));
    const router = new (require('@koa/router').Router)();
    router.all('/s/:token', (ctx) => void (ctx.body = work(ctx.request.body)));
    app.use((ctx, next) => next().catch((error) => void (ctx.body = error.message)));
    app.use(require('@koa/bodyparser').bodyParser()).use(router.routes());
    return createServer(app.callback());
  },
  async fastify() {
    const app = require('fastify')().register(require('@canonlog/fastify').logger(OPTIONS));
    return (await app.all('/s/:token', async ({ body }) => work(body)).ready()).server;
  },
  hono() {
    const app = new (require('hono').Hono)().use(require('@canonlog/hono').logger(OPTIONS));
    app.all('/s/:token', async (c) => c.text(work(await c.req.json())));
    app.onError((error, c) => c.text(error.message, 500));
    return require('@hono/node-server').createAdaptorServer(app);
  },
  async nest() {
    // The Nest package too must get the fixture's libraries.
    const paths = [join(import.meta.dirname, '../../fixtures/nest11')];
    const resolve = Reflect.get(Module, '_resolveFilename');
    Module._resolveFilename = (name, parent, isMain, options) =>
      resolve(name, parent, isMain, /^(?:@nestjs|rxjs)\b/.test(name) ? { paths } : options);
    const { Body, Controller, Module: Declare, Post } = require('@nestjs/common');
    class Shop {
      make(body) {
        return work(body);
      }
    }
    Body()(Shop.prototype, 'make', 0);
    Post('s/:token')(Shop.prototype, 'make', { value: Reflect.get(Shop.prototype, 'make') });
    Controller()(Shop);
    const imports = [require('@canonlog/nest').LoggerModule.forRoot(OPTIONS)];
    class App {}
    Declare({ imports, controllers: [Shop] })(App);
    const app = await require('@nestjs/core').NestFactory.create(App);
    return (await app.init()).getHttpServer();
  },
  auto() {
    require('@canonlog/auto');
    const app = new (require('koa'))();
    app.use((ctx, next) => next().catch((error) => void (ctx.body = error.message)));
    app.use(require('@koa/bodyparser').bodyParser());
    return createServer(app.use((ctx) => void (ctx.body = work(ctx.request.body))).callback());
  },
  node: () =>
    createServer(
      logRequests(async (req, res) => {
        await once(req.resume(), 'end');
        res.end(work());
      }, OPTIONS),
    ),
};

/** Milliseconds after which an answer counts as lost. */
const PATIENCE = 20_000;

const SENT = [
  { password: 'hunter2', query: '{ a(pin: 1) }' },
  { password: 'hunter2', fail: true },
];
const post = (body) => ({
  method: 'POST',
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json', cookie: 'a=blue-kettle-cookie' },
  signal: AbortSignal.timeout(PATIENCE),
});
const told = async (response) => `${response.status} ${await response.text()}`;

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `//127.0.0.1:${server.address().port}`;
}

/** Gives a function that sends one body, and resolves with what the client got. */
async function start(kind) {
  if (kind === 'fetch') {
    const handler = logFetch(async (request) => new Response(work(await request.json())), OPTIONS);
    const send = (body) => handler(new Request('http://shop.test/s/abc?q=1', post(body)));
    return (body) => send(body).then(told, ({ message }) => message);
  }
  if (kind === 'ws') return startWs();
  if (kind === 'socket.io') return startSocketIo();
  const place = await listening(await SERVERS[kind]());
  return (body) => fetch(`http:${place}/s/abc?q=1`, post(body)).then(told);
}

const soon = () => ({ signal: AbortSignal.timeout(PATIENCE) });

async function startSocketIo() {
  const server = createServer();
  const io = new (require('socket.io').Server)(server);
  require('@canonlog/core/websocket').logMessages(io);
  io.use((_socket, next) => next());
  io.on('connection', (socket) => socket.on('order', async (_body, reply) => reply(work())));
  const place = await listening(server);
  const options = { transports: ['websocket'], forceNew: true, reconnection: false };
  return async (body) => {
    const client = require('socket.io-client').io(`http:${place}`, options);
    const answer = await client.timeout(PATIENCE).emitWithAck('order', body).catch(String);
    const closed = once(client.io.engine, 'close', soon());
    client.close();
    await closed;
    return answer;
  };
}

async function startWs() {
  const { WebSocket, WebSocketServer } = require('ws');
  const server = createServer();
  const sockets = require('@canonlog/core/websocket').logMessages(new WebSocketServer({ server }));
  sockets.on('connection', (socket) => socket.on('message', async () => socket.send(work())));
  const place = await listening(server);
  return async (body) => {
    const client = new WebSocket(`ws:${place}`);
    await once(client, 'open', soon());
    client.send(JSON.stringify(body));
    const [answer] = await once(client, 'message', soon());
    client.close();
    await once(client, 'close', soon());
    return String(answer);
  };
}

const send = await start(process.argv[2]);
let uncaught;
process.on('uncaughtException', (error) => (uncaught = error));

async function answerTo(body) {
  const answer = await send(body).catch(String);
  await turn();
  await turn();
  return answer;
}

const harmful = new Set();
let steps = 0;
for (const body of SENT) {
  await answerTo(body);
  seen = new Map();
  const expected = await answerTo(body);
  const counts = [...seen];
  seen = undefined;
  for (const [step, count] of counts) {
    // Its first call, and one of the others.
    const [other] = fc.sample(fc.nat(count - 1), { seed: step, numRuns: 1 });
    for (const calls of new Set([0, other])) {
      [armed, uncaught] = [{ step, calls }, undefined];
      const answer = await answerTo(body);
      armed = undefined;
      if (answer !== expected || uncaught) harmful.add(`${names[step]}: ${uncaught ?? answer}`);
      steps++;
    }
  }
}
process.stdout.write(JSON.stringify({ steps, harmful: [...harmful] }), () => process.exit());
