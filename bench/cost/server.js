// One framework with one logger, in a process of its own. Its route adds one field to the request's
// metadata, in the way that the logger offers.
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { openSync, writeSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { importBuild } from '../builds.js';
import { fileOutput, PINO_OPTIONS, pinoOutput, winstonLogger } from './peer-setups.js';
import { cpuTime } from './report.js';
import { answerQuestions } from './subject.js';

const [framework, loggerName, path, project] = process.argv.slice(2);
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
  const core = await importBuild(project, '.');
  // Nest's own start-up lines would spoil the count of lines.
  const filters = framework === 'Nest' ? [core.filters.startup('stop')] : [];
  core.configure({ filters, handlers: { default: core.file(path, { batch: mode === 'batch' }) } });
  [addMetadata, flush] = [core.log.metadata, core.flush];
  return importBuild(project, plugin);
}

/** pino-http writes every header unless told otherwise. This is about what canonlog writes. */
const TRIMMED = {
  wrapSerializers: false,
  genReqId(req, res) {
    const id = req.headers['x-request-id'] ?? randomUUID();
    res.setHeader('X-Request-Id', id);
    return id;
  },
  serializers: {
    req: (req) => ({
      id: req.id,
      method: req.method,
      url: req.url,
      ip: req.socket.remoteAddress,
      user_agent: req.headers['user-agent'],
    }),
    res: (res) => ({
      status: res.statusCode,
      bytes: res.getHeader('content-length'),
      route: res.req.route?.path,
      params: res.req.params,
    }),
  },
};

/** The arguments of pino-http. Its output is buffered, unless the mode is `sync` or `async`. */
async function pinoArguments() {
  const { stream, close } = await pinoOutput(path, /sync/.test(mode) ? mode : 'buffered');
  flush = close;
  addMetadata = (fields) => storage.getStore().setBindings(fields);
  return [{ ...PINO_OPTIONS, ...(mode === 'trimmed' && TRIMMED) }, stream];
}

/** pino-http, with the request's logger, and so its closing line, reachable from anywhere. */
async function pinoMiddleware() {
  const pinoHttp = (await load('pino-http'))(...(await pinoArguments()));
  return (req, res, next) => {
    pinoHttp(req, res);
    return storage.run(req.log, next);
  };
}

async function morganMiddleware() {
  const { stream, close } = fileOutput(path);
  flush = close;
  return (await load('morgan'))('combined', { stream });
}

async function winstonMiddleware() {
  const { logger, close } = await winstonLogger(path);
  flush = close;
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
  if (kind === 'canonlog') app.use((await canonlog('./express')).logger(options));
  if (kind === 'bare') app.use(bareMinimum());
  if (kind === 'morgan') app.use(await morganMiddleware());
  if (kind === 'winston') app.use(await winstonMiddleware());
  if (kind === 'pino') app.use(await pinoMiddleware());
  return createServer(app.get(ROUTE, (req, res) => res.json(handle(req.params))));
}

async function koa() {
  const app = new (await load('koa'))();
  if (kind === 'canonlog') app.use((await canonlog('./koa')).logger(options));
  if (kind === 'bare' || kind === 'pino') {
    const middleware = kind === 'bare' ? bareMinimum() : await pinoMiddleware();
    app.use((ctx, next) => middleware(ctx.req, ctx.res, next));
  }
  if (kind === 'koa-pino-logger') {
    const pino = (await load('koa-pino-logger'))(...(await pinoArguments()));
    app.use((ctx, next) => pino(ctx, () => storage.run(ctx.log, next)));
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
  if (kind === 'canonlog') imports.push((await canonlog('./nest')).LoggerModule.forRoot(options));
  const pino = kind === 'pino' && (await import('nestjs-pino'));
  if (pino) imports.push(pino.LoggerModule.forRoot({ pinoHttp: await pinoArguments() }));
  class App {}
  Module({ imports, controllers: [Orders] })(App);
  const app = await NestFactory.create(App, { logger: false });
  if (kind === 'bare') app.use(bareMinimum());
  await app.init();
  if (pino) {
    const logger = await app.resolve(pino.PinoLogger);
    // `assign` would make a child logger as well.
    addMetadata = (fields) => logger.logger.setBindings(fields);
  }
  if (kind === 'canonlog') (await importBuild(project, '.')).configure({ filters: [] });
  return app.getHttpServer();
}

const server = await { Express: express, Koa: koa, Nest: nest }[framework]();
await once(server.listen(0, '127.0.0.1'), 'listening');

answerQuestions(server.address().port, {
  usage: () => ({ cpu: cpuTime(), done: requests }),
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
