import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

async function run(source, options) {
  const result = await runProgram(
    `import { configure, log } from '@canonlog/core';\n${source}`,
    options,
  );
  const lines = result.lines.map(({ time: _time, ...line }) => line);
  return { ...result, lines };
}

test('console calls become lines, with their level and the scope', async (t) => {
  const { lines, stderr } = await run(`
    configure({ console: true, level: 'debug' });
    log.run({ id: 1 }, () => {
      console.debug('a');
      console.log('%s is %o', 'b', { token: 't' }, [1]);
      console.info('c', { password: 'p' });
      console.warn(1, function never() { throw new Error('called'); });
      console.error('e', new RangeError('bad'));
      console.table([{ secret: 's' }]);
      console.assert(false, 'f');
      console.log();
      console.error(new Error('g'), 'while saving');
      console.log('password:', 'short', 'user:', 'ann', 'pin=', 1234);
    });`);
  t.true(lines.every((line) => line.id === 1 && line.module === 'console'));
  hasLines(t, lines, [
    { level: 'debug', msg: 'a' },
    { level: 'info', msg: "b is { token: '[FILTERED]' } [ 1 ]" },
    { level: 'info', msg: 'c', password: '[FILTERED]' },
    { level: 'warning', msg: '1 [Function never]' },
    { level: 'error', msg: 'e', error: { type: 'RangeError' } },
    { level: 'info', msg: "[ { secret: '[FILTERED]' } ]" },
    { level: 'warning', msg: 'Assertion failed: f' },
    { level: 'info', msg: '' },
    { msg: 'while saving', error: { message: 'g' } },
    { msg: 'password: [FILTERED] user: ann pin= [FILTERED]' },
  ]);
  t.is(stderr, '');
});

test('console capture can be undone, also for whoever kept a method', async (t) => {
  const { stdout } = await run(`
    const original = console.log;
    configure({ console: true });
    configure({ console: true });
    const kept = console.log;
    configure({ console: false });
    kept(console.log === original);`);
  t.is(stdout, 'true\n');
});

test('a handler that prints with console gets the real one', async (t) => {
  const { stdout } = await run(`
    configure({ console: true, handlers: { default: (event) => console.log('>', event.message) } });
    console.log('a');`);
  t.is(stdout, '> a\n');
});

test('with console captured, a process warning is still one line', async (t) => {
  const { lines } = await run(`configure({ console: true }); process.emitWarning('careful');`);
  t.deepEqual(
    lines.map((line) => [line.level, line.msg]),
    [['warning', 'careful']],
  );
});

test('pino feeds the pipeline, once', async (t) => {
  const { lines, stderr } = await run(`
    import pino from 'pino';
    import { pinoDestination } from '@canonlog/core/adapters';
    const logger = pino({ level: 'trace', name: 'mailer' }, pinoDestination());
    log.run({ id: 1 }, () => {
      logger.debug('below our level');
      logger.child({ to: 'ann' }).warn({ password: 'p' }, '%d tries', 3);
      logger.fatal(new RangeError('bad'));
    });`);
  t.deepEqual(lines[0], {
    level: 'warning',
    msg: '3 tries',
    id: 1,
    module: 'mailer',
    to: 'ann',
    password: '[FILTERED]',
  });
  t.like(lines[1], {
    level: 'critical',
    msg: 'bad',
    error: { type: 'RangeError', message: 'bad' },
  });
  t.deepEqual([lines.length, stderr], [2, '']);
});

test('winston feeds the pipeline, once, and keeps its own level', async (t) => {
  const { lines, stdout, stderr } = await run(`
    import winston from 'winston';
    import { winstonTransport } from '@canonlog/core/adapters';
    configure({ console: true, level: 'debug' });
    const logger = winston.createLogger({
      format: winston.format.colorize(),
      transports: [new winston.transports.Console()],
    });
    logger.clear().add(winstonTransport({ module: 'mailer' }));
    for (let id = 0; id < 40; id++) log.run({ id }, () => logger.warn('a', { token: 't' }));
    logger.debug('below the level of winston');
    logger.error(new RangeError('bad'));`);
  const expected = (_, id) => ({
    level: 'warning',
    msg: 'a',
    id,
    module: 'mailer',
    token: '[FILTERED]',
  });
  t.deepEqual(lines.slice(0, 40), Array.from({ length: 40 }, expected));
  t.like(lines[40], { level: 'error', msg: 'bad', error: { type: 'RangeError' } });
  t.deepEqual([stdout.trim().split('\n').length, stderr], [41, '']);
});

test('debug feeds the pipeline, once, for the namespaces in DEBUG, until undone', async (t) => {
  const { lines, stderr } = await run(
    `import debug from 'debug';
    import { captureDebug } from '@canonlog/core/adapters';
    const [smtp, other] = [debug('mailer:smtp'), debug('other')];
    const undo = captureDebug(debug);
    log.run({ id: 1 }, () => smtp('login %o', { password: 'p' }));
    other('not chosen');
    undo();
    smtp('plain %o', { a: 1 });`,
    { env: { DEBUG: 'mailer:*' } },
  );
  t.deepEqual(lines, [
    { level: 'debug', msg: "login { password: '[FILTERED]' }", id: 1, module: 'mailer.smtp' },
  ]);
  t.regex(stderr, /^[^\n]* mailer:smtp plain { a: 1 }\n$/);
});

test("a field with the name of one of pino's own is kept, and does not change the level", async (t) => {
  const { lines } = await runProgram(`
    import pino from 'pino';
    import { pinoDestination } from '@canonlog/core/adapters';
    pino({}, pinoDestination()).error({ level: 2, time: 12, pid: -1, hostname: 'db.test' }, 'down');
    pino({ timestamp: pino.stdTimeFunctions.isoTime }, pinoDestination()).info('up');`);
  t.like(lines[0], { level: 'error', _level: 2, _time: 12, pid: -1, hostname: 'db.test' });
  t.deepEqual(Object.keys(lines[1]), ['time', 'level', 'msg', 'module']);
});

test("pino's logger names the module, and a field called name does not", async (t) => {
  const { lines } = await run(`
    import pino from 'pino';
    import { pinoDestination } from '@canonlog/core/adapters';
    configure({ modules: { db: 'debug' } });
    const logger = pino({ level: 'debug' }, pinoDestination());
    logger.info({ name: 'Ann' }, 'a');
    logger.child({ name: 'mailer' }).info({ name: 'Ann' }, 'b');
    logger.child({ module: 'db' }).debug('c');
    logger.debug({ name: 'db' }, 'below our level');`);
  t.deepEqual(lines, [
    { level: 'info', msg: 'a', module: 'pino', name: 'Ann' },
    { level: 'info', msg: 'b', module: 'mailer', name: 'Ann' },
    { level: 'debug', msg: 'c', module: 'db' },
  ]);
});

test("pino's level survives another name, and a BigInt keeps its digits", async (t) => {
  const { lines } = await run(`
    import pino from 'pino';
    import { pinoDestination } from '@canonlog/core/adapters';
    const logger = pino({ formatters: { level: (severity) => ({ severity }) } }, pinoDestination());
    logger.error({ id: 12345678901234567891n, part: 1 / 3, most: 2 ** 53 - 1 }, '":12345678901234567891');`);
  t.like(lines[0], {
    level: 'error',
    msg: '":12345678901234567891',
    id: '12345678901234567891',
    part: 1 / 3,
    most: 2 ** 53 - 1,
  });
});

test("an error that winston has flattened goes under error, and a caller's fields stay", async (t) => {
  const { lines } = await run(`
    import winston from 'winston';
    import { winstonTransport } from '@canonlog/core/adapters';
    const create = (format) => winston.createLogger({ format, transports: [winstonTransport()] });
    create().error('failed', new RangeError('bad'));
    create().child({ job: 1 }).error(new RangeError('bad'));
    create(winston.format.errors({ stack: true })).error(new RangeError('bad'));
    create(winston.format.timestamp()).info('a');
    create().info('b', { timestamp: 5, stack: 'blue' });`);
  for (const { error, stack } of lines.slice(0, 3)) {
    t.like(error, { type: 'RangeError', message: 'bad' });
    t.regex(error.stack, /^RangeError: bad\n +at /);
    t.is(stack, undefined);
  }
  t.deepEqual(lines.slice(3), [
    { level: 'info', msg: 'a', module: 'winston' },
    { level: 'info', msg: 'b', module: 'winston', timestamp: 5, stack: 'blue' },
  ]);
});

test('coloured console text loses its codes, before it is scrubbed', async (t) => {
  const { lines } = await run(`
    import { styleText } from 'node:util';
    const paint = (style, text) => styleText(style, text, { validateStream: false });
    configure({ console: true });
    console.log(paint('yellow', 'ready'), paint(['bold', 'green'], 'in 3 ms'));
    console.log('\\x1b[2K\\x1b[38;2;1;2;3m%s\\x1b[0m', paint('red', 'built'));
    console.log(paint('gray', 'password:'), 'hunter2');`);
  hasLines(t, lines, [{ msg: 'ready in 3 ms' }, { msg: 'built' }, { msg: 'password: [FILTERED]' }]);
});

test('a captured console call names its own caller', async (t) => {
  const { lines } = await run(`
    configure({ console: true, automatic: ['caller'] });
    (function checkout() { console.log('a'); })();`);
  t.is(lines[0].caller.function, 'checkout');
});
