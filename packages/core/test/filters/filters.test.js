import ava from 'ava';
import { configuration, configure, filters, flush, log } from '@canonlog/core';
import { collect, hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const test = ava.serial;
const messages = (output) => output.lines.map((line) => line.msg);

/** Which of `calls` a handler lets through when only `filter` can pass them. */
function passed(filter, calls) {
  const output = collect({
    level: 'all',
    handlers: { default: { filters: [filter], otherwise: 'stop' } },
  });
  calls();
  return messages(output).join(' ');
}

for (const [comparison, expected] of Object.entries({
  equal: 'warning',
  'not equal': 'info error',
  above: 'error',
  below: 'info',
  'at least': 'warning error',
  'at most': 'info warning',
})) {
  test(`by level: ${comparison} warning`, (t) => {
    const calls = () => ['info', 'warning', 'error'].forEach((level) => log.at(level, level));
    t.is(passed(filters.level('log', comparison, 'warning'), calls), expected);
  });
}

for (const [relation, expected] of Object.entries({
  same: 'db.pool',
  under: 'db.pool db.pool.idle',
  over: 'db db.pool',
  different: 'db db.pool.idle db.poolx plain',
  none: 'plain',
})) {
  test(`by module: ${relation}`, (t) => {
    const calls = () => {
      for (const name of ['db', 'db.pool', 'db.pool.idle', 'db.poolx']) log.module(name).info(name);
      log.info('plain');
    };
    t.is(passed(filters.module('log', relation, 'db.pool'), calls), expected);
  });
}

test('by origin, an event of this thread is local', (t) => {
  t.is(
    passed(filters.origin('log', 'local'), () => log.info('x')),
    'x',
  );
  t.is(
    passed(filters.origin('log', 'forwarded'), () => log.info('x')),
    '',
  );
});

test('start-up chatter is stopped, but not its warnings', (t) => {
  const output = collect({ filters: [filters.startup('stop')] });
  log.module('RouterExplorer').info('Mapped {/a, GET} route');
  log.module('_InstanceLoader').info('AppModule dependencies initialized');
  log.module('NestFactory2').info('Starting Nest application...');
  log.info('Server listening at http://127.0.0.1:3000');
  log.module('InstanceLoader').warning('slow');
  log.info('ready');
  t.deepEqual(messages(output), ['slow', 'ready']);
});

test('a wrong argument to a filter is refused by name', (t) => {
  t.throws(() => filters.level('drop', 'above', 'info'), { message: /action of filters\.level/ });
  t.throws(() => filters.level('log', '>', 'info'), { message: /comparison of filters\.level/ });
  t.throws(() => filters.module('log', 'under'), { message: /name given to filters\.module/ });
  t.throws(() => filters.rateLimit({}), { message: /needs burst, repeats or both/ });
});

test('translators, then filters, then the filters of one handler, each in order', (t) => {
  const mark = (name) => (event) => ({ ...event, message: `${event.message} ${name}` });
  const other = [];
  const output = collect({
    translators: [mark('t1'), () => {}, mark('t2')],
    filters: [mark('f1'), (event) => (event.fields.noise ? 'stop' : undefined)],
    handlers: { default: { filters: [mark('h1')] }, other: (event) => other.push(event.message) },
  });
  log.info('x');
  log.info('y', { noise: true });
  configure({ handlers: { other: null } });
  t.deepEqual([messages(output), other], [['x t1 t2 f1 h1'], ['x t1 t2 f1']]);
});

test('a later filter can stop what an earlier one passed', (t) => {
  const output = collect({ filters: [(event) => event, () => 'stop'] });
  log.info('x');
  t.deepEqual(output.lines, []);
});

test('what a translator adds is scrubbed once, and takes no built-in name', (t) => {
  const output = collect({
    scrub: { functions: [(key, value) => (key === 'mail' ? `hash(${value})` : undefined)] },
    handlers: { default: { level: 'error' } },
    translators: [
      (event) => ({
        ...event,
        level: 'error',
        message: 'Bearer abc123',
        metadata: { ...event.metadata, team: 'a', n: 0 },
        fields: { ...event.fields, password: 'p', level: 1, at: new Date(0) },
      }),
    ],
  });
  log.info('x', { mail: 'm', n: 1 });
  t.is(
    output.texts[0].replace(/"time":"[^"]+",/, ''),
    '{"level":"error","msg":"Bearer [FILTERED]","team":"a","mail":"hash(m)","n":1,' +
      '"password":"[FILTERED]","_level":1,"at":"1970-01-01T00:00:00.000Z"}',
  );
});

test('a filter that throws, rejects or answers nonsense has no opinion, and is reported', async (t) => {
  const { lines, reports, code } = await runProgram(`
    import { configure, log, stdout } from '@canonlog/core';
    configure({
      translators: [(event) => { event.fields.a = 1; }],
      filters: [async () => { throw new Error('late'); }],
      handlers: { default: stdout({ filters: [() => false] }) },
    });
    log.info('one');
    log.info('two');`);
  t.is(code, 0);
  t.deepEqual(
    lines.map((line) => line.msg),
    ['one', 'two'],
  );
  t.deepEqual(
    reports.map((report) => report.msg),
    [
      'a translator threw',
      'a filter returned a promise, but must answer at once',
      "a filter of handler default must return an event, 'stop' or undefined",
    ],
  );
});

test('a rate limit reports what it held back when nothing more is logged, then opens again', async (t) => {
  const output = collect({ filters: [filters.rateLimit({ burst: 3, interval: 50 })] });
  for (let n = 0; n < 100; n++) log.info('x');
  const total = () => output.lines.reduce((sum, line) => sum + (line.suppressed ?? 1), 0);
  await until(() => total() === 100);
  t.true(output.lines.length < 100);
  await until(() => log.info('again') ?? messages(output).includes('again'));
});

test('a rate limit counts repeats by message, and reports at exit', async (t) => {
  const { lines } = await runProgram(`
    import { configure, filters, log } from '@canonlog/core';
    configure({ level: 'error', filters: [filters.rateLimit({ repeats: 2, interval: 600_000 })] });
    for (let n = 0; n < 10; n++) log.error('down');
    log.error('other');
    process.exit();`);
  t.deepEqual(
    lines.map((line) => line.suppressed ?? line.msg),
    ['down', 'down', 'other', 8],
  );
  t.is(lines.at(-1).level, 'error');
});

test("the count of a handler's own rate limit reaches that handler alone, by a flush", async (t) => {
  const { lines, reports } = await runProgram(`
    import { configure, filters, flush, log, stderr, stdout } from '@canonlog/core';
    const own = [filters.module('log', 'under', 'db'), filters.rateLimit({ burst: 1, interval: 600_000 })];
    configure({ handlers: { default: stdout({ filters: own, otherwise: 'stop' }), all: stderr() } });
    for (let n = 0; n < 3; n++) log.module('db').info('slow');
    await flush();
    process.kill(process.pid, 'SIGKILL');`);
  t.deepEqual(
    [lines, reports].map((found) => found.map((line) => line.suppressed ?? line.msg)),
    [
      ['slow', 2],
      ['slow', 'slow', 'slow'],
    ],
  );
});

test('a rate limit does not hide a crash, or the work that it cut short', async (t) => {
  const { lines } = await runProgram(`
    import { configure, filters, log } from '@canonlog/core';
    configure({ filters: [filters.rateLimit({ burst: 1, interval: 600_000 })] });
    log.task('import', () => new Promise(() => {}));
    for (let n = 0; n < 3; n++) log.error('down');
    setImmediate(() => { throw new Error('boom'); });`);
  hasLines(t, lines, [
    { msg: 'down' },
    { msg: 'uncaught exception' },
    { aborted: true },
    { suppressed: 2 },
  ]);
});

test('reports are repeats only when their fields are the same', async (t) => {
  const { lines } = await runProgram(`
    import { configure, filters, log } from '@canonlog/core';
    configure({ filters: [filters.rateLimit({ repeats: 1, interval: 600_000 })] });
    for (const n of [1, 2, 1]) log.info({ n });`);
  hasLines(t, lines, [{ n: 1 }, { n: 2 }, { suppressed: 1 }]);
});

test('a translator may spell a level as a call does', (t) => {
  const output = collect({ translators: [(event) => ({ ...event, level: 'warn' })] });
  log.info('x');
  hasLines(t, output.lines, [{ level: 'warning' }]);
});

const append = (text) => (event) => ({ ...event, message: event.message + text });

for (const chain of ['filters', 'translators']) {
  test(`${chain} are added, replaced and removed by name, beside the list`, (t) => {
    const output = collect();
    const after = (given) => {
      configure({ [chain]: given });
      log.info('>');
    };
    after({ library: append('L'), other: append('O') });
    after([append('a')]);
    t.deepEqual(configuration()[chain], ['anonymous', 'library', 'other']);
    after({ library: append('M'), other: undefined });
    after([]);
    after({ library: null, unknown: null });
    after(null);
    t.deepEqual(messages(output), ['>LO', '>aLO', '>aMO', '>MO', '>O', '>']);
  });
}

test("a handler's filters are added and removed by name", (t) => {
  const output = collect({ handlers: { default: { filters: [append('a')] } } });
  for (const given of [{ x: append('X') }, { y: append('Y') }, { x: null }]) {
    configure({ handlers: { default: { filters: given } } });
    log.info('>');
  }
  t.deepEqual(messages(output), ['>aX', '>aXY', '>aY']);
  t.deepEqual(configuration().handlers.default.filters, ['anonymous', 'y']);
});

test("otherwise: 'stop' lets through only what a primary filter passes, and a rate limit's count", async (t) => {
  const output = collect({ otherwise: 'stop' });
  log.info('no filters');
  const limit = filters.rateLimit({ repeats: 1, interval: 600_000 });
  configure({ filters: [limit, filters.module('log', 'under', 'db')] });
  log.info('no opinion');
  log.module('db').info('passed');
  log.module('db').info('passed');
  await flush();
  hasLines(t, output.lines, [{ msg: 'passed' }, { suppressed: 1 }]);
});
