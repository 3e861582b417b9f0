import { NestLogger } from '@canonlog/nest';
import { Logger } from '@nestjs/common';
import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { VERSION, watchLines } from '../support/app.js';

const FIXTURE = new URL('../../../../test/support/fixture.js', import.meta.url).href;

function logged(call) {
  const { all } = watchLines({ level: 'debug' });
  Logger.overrideLogger(new NestLogger());
  call(new Logger('Billing'));
  return all();
}

/** Runs a program, since Nest's logger is one for the process and writes to its real stdout. */
function run(body, env = {}) {
  const support = (name) => new URL(`../support/${name}.js`, import.meta.url).href;
  return runProgram(`
    Object.assign(process.env, ${JSON.stringify(env)});
    (await import('${FIXTURE}')).useFixture('nest${VERSION}');
    const { createApp, rootModule } = await import('${support('app')}');
    const { controllers } = await import('${support('shop')}');
    const { configure } = await import('@canonlog/core');
    const { NestLogger, log } = await import('@canonlog/nest');
    const { ConsoleLogger, Logger } = await import('@nestjs/common');
    const { Test } = await import('@nestjs/testing');
    async function crash(app) {
      await app.listen(0, '127.0.0.1');
      await fetch(await app.getUrl() + '/orders/crash');
      await app.close();
    }
    ${body}
  `);
}

test.serial("Nest's levels map to ours, and its context is the module", (t) => {
  const methods = ['verbose', 'debug', 'log', 'warn', 'error', 'fatal'];
  hasLines(
    t,
    logged((logger) => methods.forEach((method) => logger[method]('100%s'))),
    ['debug', 'debug', 'info', 'warning', 'error', 'critical'].map((level) => ({
      level,
      msg: '100%s',
      module: 'Billing',
    })),
  );
});

test.serial("every form of Nest's calls keeps its values, scrubbed", (t) => {
  const error = new TypeError('declined');
  const hostile = {
    get broken() {
      throw error;
    },
  };
  const lines = logged((logger) => {
    logger.log('paid', { order: 7 }, { password: 'hunter2' }, 3, 'text');
    logger.log({ order: 7 });
    logger.log(() => 'lazy');
    logger.error(error);
    logger.error('failed', error);
    logger.error('failed', error.stack);
    Logger.error('failed', error.stack);
    logger.warn('odd', hostile);
  });
  t.like(lines[0], { msg: 'paid', order: 7, password: '[FILTERED]', args: [3, 'text'] });
  t.like(lines[1], { order: 7, module: 'Billing' });
  t.like(lines[2], { msg: 'lazy' });
  t.deepEqual(
    lines.slice(3, 7).map(({ msg }) => msg),
    ['declined', 'failed', 'failed', 'failed'],
  );
  for (const line of lines.slice(3, 7)) {
    t.like(line.error, { type: 'TypeError', message: 'declined' });
    t.regex(line.error.stack, /nest-logger\.js/);
  }
  t.is(lines[6].module, undefined);
  t.like(lines[7], { msg: 'odd', broken: '[Unreadable]' });
});

test.serial('an error that comes with its own stack is logged once', (t) => {
  const error = new TypeError('declined');
  const shown = { args: undefined, error: { type: 'TypeError', stack: error.stack } };
  const lines = logged((logger) => {
    logger.error(error, error.stack);
    logger.error('failed', error, error.stack);
  });
  hasLines(t, lines, [
    { msg: 'declined', ...shown },
    { msg: 'failed', ...shown },
  ]);
});

for (const [name, source] of [
  ['the import alone', `await crash(await createApp('Express', { controllers }))`],
  [
    'bufferLogs and useLogger',
    `await crash(await createApp('Fastify', { controllers, appOptions: { bufferLogs: true }, prepare: (app) => app.useLogger(app.get(NestLogger)) }))`,
  ],
]) {
  test(`with ${name}, all output is JSON, from the first line, and the error is there once`, async (t) => {
    const { stdout, stderr, lines } = await run(`configure({ level: 'debug' }); ${source}`);
    t.is(stderr, '');
    t.is(lines.length, stdout.trim().split('\n').length);
    t.like(lines[0], { module: 'NestFactory', msg: 'Starting Nest application...' });
    for (const context of ['InstanceLoader', 'RouterExplorer', 'NestApplication']) {
      t.true(
        lines.some(({ module }) => module === context),
        context,
      );
    }
    t.deepEqual(
      lines.filter(({ error }) => error).map(({ status }) => status),
      [500],
    );
  });
}

test('a testing module stays quiet, and dumps no error', async (t) => {
  const { stderr, lines } = await run(`
    const module = await Test.createTestingModule({ imports: [rootModule({ controllers })] }).compile();
    await crash(module.createNestApplication());
    new Logger('Billing').error('declined');
  `);
  t.is(stderr, '');
  t.deepEqual(
    lines.map(({ msg }) => msg),
    ['GET /orders/crash 500', 'declined'],
  );
});

test("the user's own choice of Nest's logger or levels holds", async (t) => {
  const { stdout, lines } = await run(`
    for (const logger of [['warn'], false, new (class extends ConsoleLogger { formatPid = () => '[Own]' })()]) {
      await createApp('Express', { appOptions: { logger } });
      new Logger('Billing').warn('low');
    }
  `);
  t.deepEqual(
    lines.map(({ msg }) => msg),
    ['low'],
  );
  t.regex(stdout, /\[Own\].*low/);
});

test('without the method that shows errors, the line has less detail and no error is lost', async (t) => {
  const { lines, reports } = await run(`
    const { ExceptionsHandler } = await import('@nestjs/core/exceptions/exceptions-handler.js');
    const { next } = ExceptionsHandler.prototype;
    delete ExceptionsHandler.prototype.next;
    const app = await createApp('Express', { controllers, appOptions: { logger: ['error'] } });
    ExceptionsHandler.prototype.next = next;
    await crash(app);
  `);
  t.regex(reports[0].msg, /^cannot follow @nestjs\/core .* the errors that filters answer$/);
  hasLines(t, lines, [
    { msg: 'out of stock' },
    { status: 500, action: 'crash', error: { type: 'ResponseError' } },
  ]);
});

test('the start-up filter knows the lines', async (t) => {
  const { lines } = await run(`
    const { filters } = await import('@canonlog/core');
    configure({ filters: [filters.startup('stop')] });
    await crash(await createApp('Express', { controllers }));
  `);
  t.deepEqual(
    lines.filter(({ module }) => /Loader|Route/.test(module)),
    [],
  );
  t.like(lines.at(-1), { status: 500 });
});

test('a failure to start is a line, also when lines are buffered', async (t) => {
  const { code, lines } = await run(`
    const providers = [{ provide: 'DB', useFactory: () => Promise.reject(new Error('no database')) }];
    await createApp('Express', { providers, appOptions: { bufferLogs: true, abortOnError: true } });
  `);
  t.is(code, 1);
  t.like(lines.at(-1), { level: 'error', error: { message: 'no database' } });
});

test('a signal flushes the handlers, with the line of a request that was cut off', async (t) => {
  const { signal, lines } = await run(`
    const { writeSync } = await import('node:fs');
    const { json } = await import('@canonlog/core');
    const held = [];
    const flush = async () => writeSync(1, held.splice(0).join('\\n') + '\\n');
    configure({ handlers: { default: { format: json(), log: (_, line) => held.push(line), flush } } });
    const app = await createApp('Express', {});
    app.enableShutdownHooks().use(() => process.kill(process.pid, 'SIGTERM'));
    await app.listen(0, '127.0.0.1');
    fetch(await app.getUrl() + '/stuck').catch(() => {});
  `);
  t.is(signal, 'SIGTERM');
  t.like(lines.at(-1), { path: '/stuck', aborted: true });
});

// Nest 11 does not read the variable.
(VERSION >= 12 ? test : () => {})('NEST_LOG_LEVEL holds, unless levels are chosen', async (t) => {
  const { lines } = await run(
    `
    const say = () => ['log', 'warn', 'error'].forEach((level) => new Logger('Billing')[level](level));
    const app = await createApp('Express', { controllers });
    say();
    app.useLogger(app.get(NestLogger));
    say();
    app.useLogger(['warn']);
    say();
    await crash(app);
  `,
    { NEST_LOG_LEVEL: 'error' },
  );
  t.deepEqual(
    lines.map(({ msg }) => msg),
    ['error', 'error', 'warn', 'error', 'GET /orders/crash 500'],
  );
});

test("level: 'debug' gives one notice, unless debug lines are shown", async (t) => {
  const start = `await (await createApp('Express', { options: { level: 'debug' } })).init();`;
  const hidden = await run(start + start);
  t.is(hidden.reports.length, 1);
  t.regex(hidden.reports[0].msg, /level: 'debug'.*set LOG_LEVEL=debug/);
  t.is((await run(`configure({ level: 'debug' }); ${start}`)).stderr, '');
});
