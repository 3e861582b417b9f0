// The loggers of requests. Each writes to `path`, and gives an application some of these:
//   plugin(entry)                    canonlog's plugin for a framework
//   middleware(req, res, next)       a peer's, for any framework
//   metadata(fields)                 adds to the current request's line
//   wantsContext                     whether it needs Koa's context as `req.ctx`
//   started(), flush()
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { importBuild } from '../builds.js';
import { fileOutput, PINO_OPTIONS, pinoOutput } from './peer-setups.js';

async function canonlog(
  { path, project },
  { options, batch = false, instrument = false, toFile = false },
) {
  const { configure, file, flush, log, stdout } = await importBuild(project, '.');
  // Nest's lines at start-up would spoil the count of lines.
  configure({ handlers: { default: { log() {} } } });
  if (instrument) (await importBuild(project, './instrument')).instrument();
  return {
    async plugin(entry) {
      const { logger, LoggerModule } = await importBuild(project, entry);
      return { logger: () => logger(options), module: () => LoggerModule.forRoot(options) };
    },
    metadata: (fields) => log.metadata(fields),
    started: () => configure({ handlers: { default: toFile ? file(path) : stdout({ batch }) } }),
    flush,
  };
}

/** What it takes for pino-http to echo an id, log the route and the input, and hide known secrets. */
const SAME_FACTS = {
  // The id stands in for `req`. With `quietReqLogger`, each request would get a second child logger.
  wrapSerializers: false,
  serializers: { req: (req) => req.id },
  redact: ['params.password', 'params.token', 'params.*.password', 'params.*.token'],
  genReqId(req, res) {
    const id = req.headers['x-request-id'] ?? randomUUID();
    res.setHeader('X-Request-Id', id);
    return id;
  },
  customSuccessObject(req, res, { responseTime }) {
    const { ctx } = req;
    const { query, body } = ctx?.request ?? req;
    return {
      method: req.method,
      path: (req.originalUrl ?? req.url).split('?', 1)[0],
      route: ctx ? ctx.routerPath : req.route && req.baseUrl + req.route.path,
      status: res.statusCode,
      duration_ms: responseTime,
      params: { ...query, ...body, ...(ctx ?? req).params },
      ip: req.socket.remoteAddress,
      user_agent: req.headers['user-agent'],
      bytes: res.getHeader('content-length'),
    };
  },
};

/** The request's logger, and so its closing line, is reachable from anywhere, as canonlog's is. */
async function pinoHttp({ path }, mode, settings = { genReqId: () => randomUUID() }) {
  const { stream, close } = await pinoOutput(path, mode);
  const begin = (await import('pino-http')).pinoHttp({ ...PINO_OPTIONS, ...settings }, stream);
  const storage = new AsyncLocalStorage();
  return {
    middleware(req, res, next) {
      begin(req, res);
      return storage.run(res.log, next);
    },
    metadata: (fields) => storage.getStore().setBindings(fields),
    wantsContext: settings === SAME_FACTS,
    flush: close,
  };
}

async function morgan({ path }) {
  const { stream, close } = fileOutput(path);
  const begin = (await import('morgan')).default('combined', { stream });
  return {
    middleware(req, res, next) {
      begin(req, res, () => {});
      return next();
    },
    flush: close,
  };
}

export const REQUEST_LOGGERS = {
  none: () => ({}),
  canonlog: (to) => canonlog(to, {}),
  'canonlog-batch': (to) => canonlog(to, { batch: true }),
  'canonlog-file': (to) => canonlog(to, { toFile: true }),
  'canonlog-skip': (to) => canonlog(to, { options: { skip: '*' } }),
  'canonlog-instrument': (to) => canonlog(to, { instrument: true }),
  'pino-http': (to) => pinoHttp(to, 'sync'),
  'pino-http-buffered': (to) => pinoHttp(to, 'buffered'),
  'pino-http-facts': (to) => pinoHttp(to, 'buffered', SAME_FACTS),
  morgan,
};

export const writesLines = (name) => name !== 'none' && name !== 'canonlog-skip';
