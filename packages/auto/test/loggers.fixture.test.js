import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { hasLines, parseLines, until } from '../../../test/support/lines.js';
import { ROOT, scratchFolder } from '../../../test/support/program.js';
import { serve } from './support.js';

const HIDDEN = '[FILTERED]';
const BOTH = { loggers: ['pino', 'winston'] };

/** A server that runs `setUp` before it listens, and `work` for each request. */
async function start(t, settings, setUp, work) {
  const path = join(scratchFolder(t), 'log.json');
  const save = (content) => writeFileSync(path, JSON.stringify(content));
  save(settings);
  const source = `${setUp};
    const server = require('node:http').createServer((req, res) => { ${work}; res.end(); })`;
  const options = {
    type: 'commonjs',
    cwd: join(ROOT, 'fixtures/loggers'),
    env: { LOG_CONFIG: path },
  };
  return { ...(await serve(t, source, options)), save };
}

/** Sends one request. `own` are the JSON lines other than its closing line. */
async function once(...args) {
  const server = await start(...args);
  const id = (await server.send('/')).headers.get('x-request-id');
  const { stdout, stderr } = await server.stop(1);
  const own = parseLines(stdout).filter((line) => !('duration_ms' in line));
  return { id, own, stdout, stderr };
}

for (const name of ['pino', 'pino7', 'pino5']) {
  test(`${name} writes through canonlog, with its own level and redaction`, async (t) => {
    const { id, own, stderr } = await once(
      t,
      BOTH,
      `const logger = require('${name}')({ redact: ['mail'], messageKey: 'message' }).child({ shop: 1 })`,
      `logger.debug('below its level');
      logger.warn({ token: 't', mail: 'm' }, '%d tries', 3);
      logger.error({ err: new RangeError('bad') }, 'failed')`,
    );
    const common = { request_id: id, module: 'pino', shop: 1, pid: undefined };
    hasLines(t, own, [
      { ...common, level: 'warning', msg: '3 tries', token: HIDDEN, mail: '[Redacted]' },
      { ...common, level: 'error', msg: 'failed', error: { type: 'RangeError' } },
    ]);
    t.is(stderr, '');
  });
}

for (const name of ['winston', 'winston3.0']) {
  test(`${name} writes through canonlog once, after its transport's level and format`, async (t) => {
    const { id, own, stdout, stderr } = await once(
      t,
      { ...BOTH, level: 'debug' },
      `const { createLogger, format, transports: { Console } } = require('${name}');
      const withoutMail = format((info) => Object.assign(info, { mail: 'none' }));
      const logger = createLogger({ transports: [
        new Console({ level: 'silly', silent: true }),
        new Console({ level: 'verbose', format: format.combine(withoutMail(), format.colorize({ all: true }), format.simple()) }),
        new Console({ level: 'error' }),
      ] })`,
      `logger.debug('below its level');
      for (let n = 0; n < 40; n++) logger.verbose('sent', { token: 't', mail: 'm' });
      logger.log(Object.assign(new RangeError('bad'), { level: 'error' }))`,
    );
    const sent = { request_id: id, module: 'winston', msg: 'sent', token: HIDDEN, mail: 'none' };
    const failed = { level: 'error', msg: 'bad', error: { type: 'RangeError' } };
    hasLines(t, own, [...Array(40).fill(sent), failed]);
    t.deepEqual([stdout.trim().split('\n').length, stderr], [43, '']);
  });
}

test('a logger that is loaded during a request is taken over too', async (t) => {
  const { id, own } = await once(t, BOTH, '', `require('pino')().info('late')`);
  hasLines(t, own, [{ msg: 'late', request_id: id }]);
});

test('a version that cannot be followed gets one notice, and keeps its output', async (t) => {
  const { stdout, stderr } = await once(
    t,
    BOTH,
    `const old = require('winston2')`,
    `old.info('a')`,
  );
  t.regex(stdout, /^info: a$/m);
  hasLines(t, parseLines(stderr), [{ module: 'canonlog' }]);
  t.regex(stderr, /cannot follow winston 2\./);
});

test("the application's own adapter keeps its module, and a handler can write to pino", async (t) => {
  const { own } = await once(
    t,
    BOTH,
    `const pino = require('pino');
    const sink = pino({}, { write: (line) => require('node:fs').writeSync(1, line) });
    require('@canonlog/core').configure({ handlers: { copy: ({ kind }) => kind || sink.info('copied') } });
    const logger = pino({}, require('@canonlog/core/adapters').pinoDestination({ module: 'mail' }))`,
    `logger.info('a')`,
  );
  hasLines(t, own, [
    { msg: 'a', module: 'mail' },
    { msg: 'copied', level: 30 },
  ]);
});

test('nothing of theirs changes without the key, before it is added or after it is removed', async (t) => {
  const server = await start(
    t,
    {},
    `const { createLogger, transports } = require('winston');
    const loggers = [require('pino')(), createLogger({ transports: [new transports.Console()] })]`,
    `const { options } = require('@canonlog/core').configuration();
    if (req.url === '/log') for (const logger of loggers) logger.info('a');
    res.write(JSON.stringify(options.loggers ?? []))`,
  );
  for (const loggers of [[], ['pino'], ['winston'], []]) {
    server.save({ loggers });
    await until(async () => (await server.send('/')).text === JSON.stringify(loggers));
    await server.send('/log');
  }
  await until(() => server.requests().filter(({ path }) => path === '/log').length === 4);
  const lines = parseLines((await server.stop(4)).stdout).filter(
    (it) => (it.msg ?? it.message) === 'a',
  );
  const kinds = lines.map((line) => line.module ?? (line.pid ? 'own pino' : 'own winston'));
  const count = (kind) => kinds.filter((one) => one === kind).length;
  t.deepEqual(['pino', 'winston', 'own pino', 'own winston'].map(count), [1, 1, 3, 3]);
});

test("the file's console is captured from the moment that the server listens", async (t) => {
  const { id, own } = await once(t, { console: true }, '', `console.error('pin', { token: 't' })`);
  hasLines(t, own, [{ module: 'console' }, { request_id: id, level: 'error', token: HIDDEN }]);
});

test("pino's line stays unwritten if it is below every level of a multistream", async (t) => {
  const { own } = await once(
    t,
    BOTH,
    `const pino = require('pino');
    const logger = pino({}, pino.multistream([{ level: 'error', stream: process.stdout }]))`,
    "logger.info('unwanted'); logger.error('wanted')",
  );
  hasLines(t, own, [{ msg: 'wanted', module: 'pino' }]);
});
