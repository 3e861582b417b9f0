import { setImmediate as turn } from 'node:timers/promises';
import ava from 'ava';
import {
  configuration,
  configurationTable,
  configure,
  filters,
  flush,
  log,
  stats,
  stdout,
} from '@canonlog/core';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const test = ava.serial;

const MISTAKES = [
  [{ levle: 'debug' }, /levle is not an option; the options are level, /],
  [{ level: 'loud' }, /level must be one of debug, .* not 'loud'/],
  [{ modules: { db: 3 } }, /modules\.db must be one of/],
  [{ metadata: [] }, /metadata must be an object/],
  [{ handlers: { a: 'stdout' } }, /handlers\.a must be a handler/],
  [{ handlers: { a: stdout } }, /handlers\.a is the function stdout; call it/],
  [{ handlers: { a: { level: 'info' } } }, /handlers\.a has no log function/],
  [{ handlers: { a: { log() {}, close: 1 } } }, /handlers\.a\.close must be a function/],
  [{ filters: [1] }, /filters\[0] must be a function/],
  [{ scrub: { keys: 'iban' } }, /scrub\.keys must be an array/],
  [{ scrub: { keys: ['--'] } }, /scrub\.keys\[0] must be/],
  [{ scrub: { patterns: ['a'] } }, /scrub\.patterns\[0] must be a regular expression/],
  [{ limits: { line: 10 } }, /limits\.line must be a size of at least 512/],
];

for (const [mistake, message] of MISTAKES) {
  test(`a mistake is named and changes nothing: ${message.source}`, (t) => {
    collect();
    const before = configuration();
    t.throws(() => configure(Object.assign({ level: 'none', microseconds: true }, mistake)), {
      message,
    });
    t.deepEqual(configuration(), before);
  });
}

test('handlers are added, changed and removed at run time, and removal flushes first', async (t) => {
  const output = collect();
  const seen = [];
  const audit = {
    level: 'error',
    log: async (event) => seen.push(await turn(event.message)),
    flush: () => seen.push('flush'),
    close: () => seen.push('close'),
  };
  configure({ handlers: { audit } });
  log.info('1');
  log.error('2');
  configure({ handlers: { audit: { level: 'info' } } });
  log.info('3');
  configure({ handlers: { audit: null } });
  log.error('4');
  await flush();
  t.deepEqual(seen, ['2', '3', 'flush', 'close']);
  t.is(output.lines.length, 4);
});

test('a custom handler sees scrubbed data, and cannot change it for the others', (t) => {
  const output = collect();
  const seen = [];
  const meddle = (event) => seen.push(event.fields, Reflect.set(event.fields.user, 'name', 'x'));
  configure({ handlers: { default: null, first: meddle } });
  const later = collect();
  log.info({ user: { name: 'ann', password: 'p' } });
  configure({ handlers: { first: null } });
  t.deepEqual(seen, [{ user: { name: 'ann', password: '[FILTERED]' } }, false]);
  t.deepEqual([output.lines, later.lines[0].user.name], [[], 'ann']);
});

test('a handler that throws or rejects is counted, reported once, and stays', async (t) => {
  const { lines, reports, code } = await runProgram(`
    import { configure, flush, log, stats } from '@canonlog/core';
    configure({ handlers: {
      throws() { throw new Error('postgres://a:hunter2@db is down'); },
      async rejects() { throw undefined; },
    } });
    for (let n = 0; n < 50; n++) log.info({ n });
    await flush();
    const { throws, rejects } = stats();
    log.info({ failed: [throws.failed, rejects.failed] });`);
  t.is(code, 0);
  t.is(lines.length, 51);
  t.deepEqual(lines.at(-1).failed, [50, 50]);
  t.deepEqual(
    reports.map((report) => report.error.message),
    ['postgres://a:[FILTERED]@db is down', 'undefined'],
  );
});

test('handlers that log, at once or later, do not loop', async (t) => {
  const output = collect();
  configure({
    handlers: { a: () => log.info('from a'), b: () => turn().then(() => log.info('from b')) },
  });
  log.info('start');
  for (let turns = 0; turns < 20; turns++) await turn();
  t.deepEqual([stats().a.written, stats().b.written], [2, 2]);
  configure({ handlers: { a: null, b: null } });
  t.is(output.lines.length, 5);
});

test('a handler that never settles is bounded, and cannot hang flush', async (t) => {
  const { stdout: printed, reports } = await runProgram(`
    import { configure, flush, log, stats } from '@canonlog/core';
    configure({ flushTimeout: 20, handlers: { default: () => new Promise(() => {}) } });
    for (let n = 0; n < 10_005; n++) log.info('x');
    console.log(JSON.stringify([await flush(), stats().default]));`);
  t.deepEqual(JSON.parse(printed), [
    false,
    { written: 0, queued: 10_000, dropped: 5, failed: 0, mode: 'discard' },
  ]);
  t.regex(reports[0].msg, /dropped/);
});

test('a getter or a filter that always logs is stopped and reported', async (t) => {
  const { lines, reports } = await runProgram(`
    import { configure, log } from '@canonlog/core';
    const noisy = { get value() { return log.info('getter', noisy); } };
    log.info('start', noisy);
    configure({ filters: [() => log.info('filter')] });
    log.info('end');`);
  t.deepEqual(
    lines.map((line) => line.msg),
    ['getter', 'getter', 'start', 'filter', 'filter', 'end'],
  );
  t.regex(reports[0].msg, /loop/);
});

test('the configuration can be read as data and as a table', (t) => {
  collect({
    level: 'warn',
    modules: { db: 'debug' },
    metadata: { service: 'shop', token: 't' },
    scrub: { keys: ['iban'] },
    handlers: {
      errors: stdout({ level: 'error', filters: [filters.module('stop', 'under', 'db')] }),
    },
  });
  t.like(configuration(), {
    level: 'warning',
    modules: { db: 'debug' },
    metadata: { service: 'shop', token: '[FILTERED]' },
    scrub: { keys: ['iban'] },
    handlers: {
      errors: { type: 'stdout', level: 'error', format: 'json', filters: ['stop module under db'] },
    },
  });
  configuration().metadata.service = 'changed';
  const table = configurationTable();
  configure({ handlers: { errors: null } });
  t.regex(table, /^level +warning$/m);
  t.regex(table, /^metadata +service=shop token=\[FILTERED]$/m);
  t.regex(table, /^errors +stdout +error +json +log +stop module under db$/m);
});

test('a custom handler that gets another name stays open', async (t) => {
  const { stdout } = await runProgram(`
    import { configure, flush, log } from '@canonlog/core';
    const handler = { log: () => console.log('log'), close: () => console.log('close') };
    configure({ handlers: { default: handler } });
    configure({ handlers: { default: null, other: handler } });
    await flush();
    log.info('x');
    configure({ handlers: { other: null } });`);
  t.is(stdout, 'log\nclose\n');
});

test('what a custom handler has dropped or not finished is reported at exit', async (t) => {
  const { reports } = await runProgram(`
    import { configure, log } from '@canonlog/core';
    configure({ handlers: { default: () => new Promise(() => {}) } });
    for (let n = 0; n < 10_005; n++) log.info('x');
    process.exit();`);
  hasLines(t, reports.slice(1), [
    { dropped: 5 },
    { msg: 'handler default had not finished 10000 lines, which may be lost' },
  ]);
});

test('what a custom handler has not finished is reported on SIGTERM', async (t) => {
  const { reports, signal } = await runProgram(`
    import { configure, log } from '@canonlog/core';
    configure({ handlers: { default: () => new Promise(() => {}) } });
    log.info('x');
    setInterval(() => {}, 1000);
    process.kill(process.pid, 'SIGTERM');`);
  t.is(signal, 'SIGTERM');
  t.regex(reports[0].msg, /had not finished 1 line/);
});

test('a configure that changes neither scrubbing nor limits reads no metadata again', (t) => {
  let reads = 0;
  const counted = {
    get n() {
      return ++reads;
    },
  };
  const output = collect({ scrub: { keys: ['iban'] }, metadata: { counted } });
  const child = log.child({ bank: { counted, bic: 'b' } });
  configure({ level: 'debug', scrub: { keys: ['iban'] }, limits: { depth: 10 } });
  child.info('same');
  t.is(reads, 2);
  configure({ scrub: { keys: ['bic'] }, metadata: { counted: null } });
  child.info('changed');
  hasLines(t, output.lines, [{ bank: { bic: 'b' } }, { bank: { bic: '[FILTERED]' } }]);
});

test("modules: null removes every module's level", (t) => {
  const output = collect({ modules: { db: 'debug', mail: 'none' } });
  configure({ modules: null });
  log.module('db').debug('db');
  log.module('mail').info('mail');
  hasLines(t, output.lines, [{ msg: 'mail' }]);
  t.deepEqual(configuration().modules, {});
});

test('a message limit of Infinity leaves only the limit of the line', (t) => {
  const output = collect({ limits: { message: Infinity, line: '100kB' } });
  const long = 'word '.repeat(10_000);
  log.info(`${long}password=hunter2`);
  log.info('%s%o', long, { a: 1 });
  log.info(long.repeat(3));
  hasLines(t, output.lines, [
    { msg: `${long}password=[FILTERED]` },
    { msg: `${long}{ a: 1 }` },
    { level: 'info' },
  ]);
  t.regex(output.lines[2].msg, /^word .* \(truncated\)$/);
  t.true(output.texts[2].length < 100_000);
});

test('a function is a handler whatever its key, even that of a built-in one', (t) => {
  const seen = [];
  collect({ handlers: { file: (event) => seen.push(event.message), stdout: function () {} } });
  t.teardown(() => configure({ handlers: { file: null, stdout: null } }));
  log.info('a');
  t.deepEqual(seen, ['a']);
});
