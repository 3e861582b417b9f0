// A service that logs with the library named as its argument, and sends itself three requests.
// The second argument is a variant, such as morgan's format, and the third adds canonlog's logger.
import { once } from 'node:events';
import express from 'express';

const app = express();

const LOGGERS = {
  async 'pino-http'(options) {
    const { pinoHttp } = await import('pino-http');
    app.use(pinoHttp(options));
    return (request, err) => request.log.warn({ err }, 'stock is low');
  },
  async 'pino-http with names and ISO times'() {
    const { pino } = await import('pino');
    const formatters = { level: (level) => ({ level }) };
    return LOGGERS['pino-http']({ formatters, timestamp: pino.stdTimeFunctions.isoTime });
  },
  'pino-http with a severity'() {
    const level = (name) => ({ severity: name.toUpperCase() });
    return LOGGERS['pino-http']({ formatters: { level } });
  },
  'pino-http with its own keys'() {
    const customAttributeKeys = { req: 'in', res: 'out', err: 'problem', responseTime: 'spent' };
    const formatters = { level: (level) => ({ level }) };
    const timestamp = () => `,"time":"${new Date().toISOString()}"`;
    return LOGGERS['pino-http']({ customAttributeKeys, formatters, timestamp });
  },
  'pino-http with a nested key': () => LOGGERS['pino-http']({ nestedKey: 'payload' }),
  'pino-http without times': () => LOGGERS['pino-http']({ timestamp: false, base: undefined }),
  async 'pino-http in the ECS format'(options) {
    const { ecsFormat } = await import('@elastic/ecs-pino-format');
    return LOGGERS['pino-http'](ecsFormat(options));
  },
  "pino-http with ECS's own request fields": () =>
    LOGGERS['pino-http in the ECS format']({ convertReqRes: true }),
  async 'pino-pretty'() {
    const { default: pretty } = await import('pino-pretty');
    return LOGGERS['pino-http'](pretty({ sync: true, colorize: process.argv[3] === 'colors' }));
  },
  async morgan(stream) {
    const { default: morgan } = await import('morgan');
    app.use(morgan(process.argv[3], { stream }));
    return () => {};
  },
  async 'morgan through winston'() {
    const { default: winston } = await import('winston');
    const log = winston.createLogger({ transports: [new winston.transports.Console()] });
    return LOGGERS.morgan({ write: (text) => log.info(text) });
  },
  async 'express-winston with metadata'() {
    const { default: winston } = await import('winston');
    return LOGGERS['express-winston'](winston.format.metadata());
  },
  async bunyan() {
    const { default: bunyan } = await import('bunyan');
    const log = bunyan.createLogger({ name: 'shop', serializers: bunyan.stdSerializers });
    onFinish((req, res, duration) => log.info({ req, res, duration }, 'request finished'));
    return (request, err) => log.warn({ err }, 'stock is low');
  },
  async 'express-winston'(...more) {
    const { default: winston } = await import('winston');
    const { logger } = await import('express-winston');
    const format = winston.format.combine(
      winston.format.timestamp(),
      ...more,
      winston.format.json(),
    );
    const log = winston.createLogger({ format, transports: [new winston.transports.Console()] });
    app.use(logger({ winstonInstance: log }));
    return (request, { stack }) => log.warn('stock is low', { stack });
  },
  async 'winston without times'() {
    const { default: winston } = await import('winston');
    const log = winston.createLogger({
      level: 'http',
      transports: [new winston.transports.Console()],
    });
    onFinish(({ method, url }, { statusCode }, ms) =>
      log.http('served', { method, url, statusCode, duration: `${ms}ms` }),
    );
    return (request, { stack }) => log.warn('stock is low', { stack });
  },
};

function onFinish(write) {
  app.use((request, response, next) => {
    const start = Date.now();
    response.on('finish', () => write(request, response, Date.now() - start));
    next();
  });
}

async function useCanonlog() {
  const { logger } = await import('@canonlog/express');
  app.use(logger());
}

if (process.argv[4] === 'canonlog first') await useCanonlog();
const warn = await LOGGERS[process.argv[2]]();
if (process.argv[4] === 'canonlog last') await useCanonlog();
app.get('/orders/:id', (request, response) => {
  if (request.params.id === '9') warn(request, new RangeError('too few'));
  response.cookie('sid', 'hidden-value');
  response.sendStatus(request.params.id === '9' ? 503 : 200);
});
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
for (const id of [7, 8, 9]) {
  const url = `http://127.0.0.1:${server.address().port}/orders/${id}?org=north&token=hidden-value`;
  await (
    await fetch(url, { headers: { authorization: 'hidden-value', connection: 'close' } })
  ).text();
}
server.close();
