// One framework with one logger, in a process of its own. Its route adds one field to the request's
// metadata, in the way that the logger offers.
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, openSync, writeSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { cpuTime } from './report.js';
import { answerQuestions } from './subject.js';

const [framework, loggerName, path] = process.argv.slice(2);
const [kind, mode] = loggerName.split(' ');
const load = async (name) => (await import(name)).default;
const ROUTE = '/orgs/:org/orders/:id';

// The request is followed, with its id and its context, but gets no line.
const options = mode === 'skip' ? { skip: '*' } : {};

const storage = new AsyncLocalStorage();
let addMetadata = () => {};
let flush = async () => {};
let requests = 0;

function handle({ org, id }) {
  addMetadata({ plan: org });
  requests++;
  return { id, status: 'reserved' };
}

async function canonlog(plugin) {
  const core = await import('@canonlog/core');
  // Nest's own start-up lines would spoil the count of lines.
  const filters = framework === 'Nest' ? [core.filters.startup('stop')] : [];
  core.configure({ filters, handlers: { default: core.file(path, { batch: mode === 'batch' }) } });
  [addMetadata, flush] = [core.log.metadata, core.flush];
  return import(plugin);
}

async function pinoDestination() {
  const writing = mode === 'sync' ? { sync: true } : { sync: false, minLength: 4096 };
  const destination = (await load('pino')).destination({ dest: path, ...writing });
  flush = () => once(destination.end() ?? destination, 'close');
  return destination;
}

/** Makes the request's pino logger, and so its closing line, reachable from anywhere. */
function withPinoContext(request, response, next) {
  return storage.run({ request, response }, next);
}

function addToPino(fields) {
  const { request, response } = storage.getStore();
  request.log = response.log = response.log.child(fields);
}

function fileStream() {
  const stream = createWriteStream(path);
  flush = () => once(stream.end(), 'close');
  return stream;
}

async function winstonMiddleware() {
  const { createLogger, format, transports } = await load('winston');
  const logger = createLogger({
    format: format.combine(format.timestamp(), format.json()),
    transports: [new transports.Stream({ stream: fileStream() })],
  });
  addMetadata = (fields) => Object.assign(storage.getStore(), fields);
  return (req, res, next) => {
    const [line, start] = [{ method: req.method, url: req.url, ip: req.ip }, performance.now()];
    res.on('close', () =>
      logger.info('request', { ...line, status: res.statusCode, ms: performance.now() - start }),
    );
    storage.run(line, next);
  };
}

/** What any logger with context, an id and a line written at once must do: no scrubbing, no limits. */
function bareMinimum() {
  const fd = openSync(path, 'a');
  addMetadata = (fields) => Object.assign(storage.getStore(), fields);
  return (req, res, next) => {
    const [line, start] = [
      { id: randomUUID(), method: req.method, url: req.url },
      performance.now(),
    ];
    res.setHeader('X-Request-Id', line.id).on('close', () => {
      line.status = res.statusCode;
      line.ms = Math.round(performance.now() - start);
      writeSync(fd, `${JSON.stringify(line)}\n`);
    });
    return storage.run(line, next);
  };
}

async function express() {
  const app = (await load('express'))();
  if (kind === 'canonlog') app.use((await canonlog('@canonlog/express')).logger(options));
  if (kind === 'bare') app.use(bareMinimum());
  if (kind === 'morgan') app.use((await load('morgan'))('combined', { stream: fileStream() }));
  if (kind === 'winston') app.use(await winstonMiddleware());
  if (kind === 'pino-http') {
    const pinoHttp = (await load('pino-http'))({}, await pinoDestination());
    app.use((req, res, next) => pinoHttp(req, res, () => withPinoContext(req, res, next)));
    addMetadata = addToPino;
  }
  return createServer(app.get(ROUTE, (req, res) => res.json(handle(req.params))));
}

async function koa() {
  const app = new (await load('koa'))();
  if (kind === 'canonlog') app.use((await canonlog('@canonlog/koa')).logger(options));
  if (kind === 'bare') {
    const bare = bareMinimum();
    app.use((ctx, next) => bare(ctx.req, ctx.res, next));
  }
  if (kind === 'koa-pino-logger') {
    const pino = (await load('koa-pino-logger'))({}, await pinoDestination());
    app.use((ctx, next) => pino(ctx, () => withPinoContext(ctx.req, ctx.res, next)));
    addMetadata = addToPino;
  }
  const router = new (await load('@koa/router'))().get(ROUTE, (ctx) => {
    ctx.body = handle(ctx.params);
  });
  // wrk hangs up on its last requests.
  app.silent = true;
  return createServer(app.use(router.routes()).callback());
}

async function nest() {
  await import('reflect-metadata');
  const { Controller, Get, Module, Param } = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  class Orders {
    find(params) {
      return handle(params);
    }
  }
  Param()(Orders.prototype, 'find', 0);
  Get(ROUTE)(Orders.prototype, 'find', Object.getOwnPropertyDescriptor(Orders.prototype, 'find'));
  Controller()(Orders);

  const imports = [];
  if (kind === 'canonlog')
    imports.push((await canonlog('@canonlog/nest')).LoggerModule.forRoot(options));
  const pino = kind === 'nestjs-pino' && (await import('nestjs-pino'));
  if (pino) {
    const pinoHttp = [{}, await pinoDestination()];
    imports.push(pino.LoggerModule.forRoot({ pinoHttp, assignResponse: true }));
  }
  class App {}
  Module({ imports, controllers: [Orders] })(App);
  const app = await NestFactory.create(App, { logger: false });
  if (kind === 'bare') app.use(bareMinimum());
  await app.init();
  if (pino) {
    const logger = await app.resolve(pino.PinoLogger);
    addMetadata = (fields) => logger.assign(fields);
  }
  if (kind === 'canonlog') (await import('@canonlog/core')).configure({ filters: [] });
  return app.getHttpServer();
}

const server = await { Express: express, Koa: koa, Nest: nest }[framework]();
await once(server.listen(0, '127.0.0.1'), 'listening');

answerQuestions(server.address().port, {
  usage: () => ({ cpu: cpuTime(), requests }),
  memory() {
    globalThis.gc();
    return { ...process.memoryUsage(), requests };
  },
  async end() {
    await delay(200);
    await flush();
    return requests;
  },
});
