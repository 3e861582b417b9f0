// One logger doing one kind of call, in a process of its own.
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { openSync, writeSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { GCProfiler } from 'node:v8';
import { importBuild } from '../builds.js';
import { PINO_OPTIONS, pinoOutput, winstonLogger } from './peer-setups.js';
import { cpuTime } from './report.js';
import { answerQuestions } from './subject.js';

const [loggerName, work, path, project] = process.argv.slice(2);

/** A busy server logs a few lines in a turn of the event loop, and the batching loggers need turns. */
const CALLS_A_TURN = 100;

// The values differ from call to call, in pools larger than any cache that a logger has.
const POOL = 8192;
const pool = (make, size = POOL) => Array.from({ length: size }, (_, index) => make(index));
const parsed = (value) => JSON.parse(JSON.stringify(value));
const messages = parsed(pool((n) => `order ${n * 7919} reserved in warehouse ${n % 97}`));
const skus = parsed(pool((n) => `SKU-${(n * 104_729).toString(36)}`));
const ids = parsed(pool(() => randomUUID()));
const errors = pool(
  (n) => Object.assign(new Error(`payment ${n} declined`), { code: `E${n % 50}` }),
  work === 'error' ? POOL : 0,
);
for (const error of errors) parsed(error.stack);

const storage = new AsyncLocalStorage();

async function canonlog({ batch = false, toFile = false } = {}) {
  const { configure, file, flush, log, stdout } = await importBuild(project, '.');
  configure({ handlers: { default: toFile ? file(path) : stdout({ batch }) } });
  return {
    plain: (message) => log.info(message),
    fields: (message, fields) => log.info(message, fields),
    error: (message, error) => log.error(message, error),
    debug: (message, fields) => log.debug(message, fields),
    scope: log.run,
    scoped: (message, fields) => log.info(message, fields),
    flush,
  };
}

async function pino(mode) {
  const { stream, close } = await pinoOutput(path, mode);
  // Pino pays for scrubbing only in the case that has a secret, and is told where it is.
  const redact = work.includes('secret') ? ['user.password'] : undefined;
  const logger = (await import('pino')).pino({ ...PINO_OPTIONS, redact }, stream);
  return {
    plain: (message) => logger.info(message),
    fields: (message, fields) => logger.info(fields, message),
    error: (message, error) => logger.error(error, message),
    debug: (message, fields) => logger.debug(fields, message),
    // A child encodes the scope's fields once, where `mixin` would for every line.
    scope: (metadata, run) => storage.run(logger.child(metadata), run),
    scoped: (message, fields) => storage.getStore().info(fields, message),
    flush: close,
  };
}

async function winston() {
  const { logger, close } = await winstonLogger(path, () => storage.getStore());
  return {
    plain: (message) => logger.info(message),
    fields: (message, fields) => logger.info(message, fields),
    error: (message, error) => logger.error(message, error),
    debug: (message, fields) => logger.debug(message, fields),
    scope: (metadata, run) => storage.run(metadata, run),
    scoped: (message, fields) => logger.info(message, fields),
    flush: close,
  };
}

/** The floor for any logger that writes at once: canonlog's first line, written again and again. */
async function writeAlone() {
  const { configure, json } = await importBuild(project, '.');
  const real = await canonlog();
  const fd = openSync(path, 'a');
  let line;
  const keep = (_event, text) => (line = Buffer.from(`${text}\n`));
  configure({ handlers: { default: { format: json(), log: keep } } });
  const write = (name) => (message, fields) => {
    if (!line) real[name](message, fields);
    writeSync(fd, line);
  };
  return {
    ...Object.fromEntries(
      ['plain', 'fields', 'error', 'scoped'].map((name) => [name, write(name)]),
    ),
    scope: (metadata, run) => (line ? run() : real.scope(metadata, run)),
    flush: () => {},
  };
}

const logger = await {
  canonlog: () => canonlog(),
  'canonlog-batch': () => canonlog({ batch: true }),
  'canonlog-file': () => canonlog({ toFile: true }),
  pino: () => pino('sync'),
  'pino-buffered': () => pino('buffered'),
  'pino-async': () => pino('async'),
  winston,
  'write-alone': writeAlone,
}[loggerName]();

function largeInput(kind, scale) {
  const size = 100_000 * scale;
  const text = (n) => parsed(messages[n].repeat(size / 36));
  const made = pool((n) => {
    if (kind === 'message') return [text(n), {}];
    if (kind === 'text in a body') return ['x', { body: { note: text(n) } }];
    const items = pool((item) => [`${skus[(item + n) % POOL]}-${item}`, item], size / 20);
    return ['x', parsed({ body: items })];
  }, 8);
  return (n) => logger.fields(...made[n % made.length]);
}

const fixedFields = { sku: skus[0] };
const WORK = {
  plain: (n) => logger.plain(messages[n % POOL]),
  fields: (n) =>
    logger.fields(messages[n % POOL], {
      sku: skus[n % POOL],
      quantity: n % 9,
      price: n / 4,
      gift: n % 2 === 0,
    }),
  scope: (n) => logger.scoped(messages[n % POOL], { sku: skus[n % POOL] }),
  secret: (n) =>
    logger.fields(messages[n % POOL], {
      user: { id: n, password: ids[n % POOL], roles: ['buyer', skus[(n + 1) % POOL]] },
      order: { sku: skus[n % POOL], total: n / 4 },
    }),
  error: (n) => logger.error(messages[n % POOL], errors[n % POOL]),
  'below the level': (n) => logger.debug(messages[n % POOL], fixedFields),
};
const [kind, scale] = work.split(' × ');
const call = scale ? largeInput(kind, Number(scale)) : WORK[work];
const silent = work === 'below the level';

function callRange(from, to) {
  for (let n = from; n < to; n++) call(n);
}

/** A scope lasts for ten lines, as a talkative request does, and its making is counted. */
function callInScopes(from, to) {
  for (let n = from; n < to; n += 10) {
    const metadata = { request_id: ids[(n / 10) % POOL], user_id: n, plan: 'pro' };
    logger.scope(metadata, () => callRange(n, n + 10));
  }
}

let made = 0;
let profiler;

answerQuestions(true, {
  async call(count) {
    const [from, to] = [made, (made += count)];
    if (silent) callRange(from, to);
    for (let n = from; n < to && !silent; n += CALLS_A_TURN) {
      (work === 'scope' ? callInScopes : callRange)(n, Math.min(n + CALLS_A_TURN, to));
      await turn();
    }
    return true;
  },
  begin() {
    // What making a large input left behind is not the logger's to collect.
    if (silent || scale) globalThis.gc();
    if (silent) (profiler = new GCProfiler()).start();
    return true;
  },
  usage: () => ({ cpu: cpuTime(), done: made }),
  async end() {
    const collections = profiler?.stop().statistics.length;
    await logger.flush();
    return { collections, lines: silent ? 0 : made };
  },
});
