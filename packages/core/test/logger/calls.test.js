import ava from 'ava';
import { compareLevels, configure, log } from '@canonlog/core';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const test = ava.serial;
const LEVELS = ['debug', 'info', 'notice', 'warning', 'error', 'critical', 'alert', 'emergency'];

/** The one line that `call` logs, without its time and level. */
function lineOf(call, settings) {
  const output = collect(settings);
  call();
  const [{ time: _time, level: _level, ...line }, ...others] = output.lines;
  if (others.length > 0) throw new Error('more than one line');
  return line;
}

test('with no set-up, a line of JSON goes to stdout', async (t) => {
  const { stdout, stderr } = await runProgram(`
    import { log } from '@canonlog/core';
    log.debug('hidden');
    log.info('hello', { n: 1 });`);
  t.regex(
    stdout,
    /^{"time":"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z","level":"info","msg":"hello","n":1}\n$/,
  );
  t.is(stderr, '');
});

test('each level has a method that works detached, and a name for log.at', (t) => {
  const output = collect({ level: 'all' });
  for (const level of [...LEVELS, 'warn']) {
    const method = log[level];
    method('x');
    log.at(level, 'x');
  }
  t.deepEqual(
    output.lines.map((line) => line.level),
    [...LEVELS, 'warning'].flatMap((level) => [level, level]),
  );
});

test('a wrong level does not cost the line', async (t) => {
  const { lines, reports } = await runProgram(`
    import { log } from '@canonlog/core';
    log.at('loud', 'one');
    log.at(undefined, 'two');`);
  t.deepEqual(
    lines.map((line) => `${line.level} ${line.msg}`),
    ['info one', 'info two'],
  );
  t.is(reports.length, 1);
});

const FORMS = {
  'text and fields': [['a', { n: 1 }], { msg: 'a', n: 1 }],
  'text with percent signs and fields': [['5%d %s %o', { n: 1 }], { msg: '5%d %s %o', n: 1 }],
  'text that looks like a template': [['{{7*7}} ${x} %s 100%%'], { msg: '{{7*7}} ${x} %s 100%%' }],
  'empty text': [[''], { msg: '' }],
  'text and absent fields': [['a', undefined], { msg: 'a' }],
  'a report': [[{ n: 1 }], { n: 1 }],
  'fields, then text': [[{ n: 1 }, 'a'], { msg: 'a', n: 1 }],
  'a format string': [
    ['took %d ms for %s', [12, 'x'], { n: 1 }],
    { msg: 'took 12 ms for x', n: 1 },
  ],
  'a format string with an object': [['%j', [{ token: 't' }]], { msg: '{"token":"[FILTERED]"}' }],
  'a format string that names a secret': [['password=%s', ['p']], { msg: 'password=[FILTERED]' }],
  'format values without their array': [['%s of %d', 'one', 2], { msg: 'one of 2' }],
  'an object for a later placeholder': [
    ['%s sent %j', 'ann', { n: 1 }, { m: 2 }],
    { msg: 'ann sent {"n":1}', m: 2 },
  ],
  'values after plain text': [['user', 'ann', 7], { msg: 'user ann 7' }],
  'a lazy text': [[() => 'a'], { msg: 'a' }],
  'a lazy text and fields': [[() => ['a', { n: 1 }]], { msg: 'a', n: 1 }],
  'a lazy report': [[() => ({ n: 1 })], { n: 1 }],
  'an instance in second place': [['a', new Map([['n', 1]])], { msg: 'a', value: { n: 1 } }],
  'a number': [[42], { msg: '42' }],
  null: [[null], { msg: 'null' }],
  undefined: [[undefined], { msg: 'undefined' }],
  'built-in names': [
    ['a', { level: 'x', time: 1, msg: 'b', _msg: 'c' }],
    { msg: 'a', _level: 'x', _time: 1, __msg: 'b', _msg: 'c' },
  ],
};

for (const [name, [args, expected]] of Object.entries(FORMS)) {
  test(`a call with ${name}`, (t) =>
    t.deepEqual(
      lineOf(() => log.info(...args)),
      expected,
    ));
}

test('an error goes under error, wherever it stands', (t) => {
  const error = new TypeError('bad');
  const shown = { type: 'TypeError', message: 'bad', stack: error.stack };
  t.deepEqual(
    lineOf(() => log.error(error)),
    { msg: 'bad', error: shown },
  );
  t.deepEqual(
    lineOf(() => log.error('a', error)),
    { msg: 'a', error: shown },
  );
  t.deepEqual(
    lineOf(() => log.error(error, 'a')),
    { msg: 'a', error: shown },
  );
  t.deepEqual(
    lineOf(() => log.error('a', { error })),
    { msg: 'a', error: shown },
  );
  t.deepEqual(
    lineOf(() => log.error('a', error, { error: 1 })),
    { msg: 'a', _error: 1, error: shown },
  );
});

test('an error fills a placeholder, but not the percent signs of ordinary text', (t) => {
  const error = new TypeError('bad');
  for (const text of ['GET /caf%c3%a9', 'GET /%d0%b0%d1%8f', '50%off', "LIKE '%smith%'"]) {
    t.like(
      lineOf(() => log.error(text, error, { n: 1 })),
      { msg: text, n: 1, error: { message: 'bad' } },
    );
  }
  t.is(lineOf(() => log.error('failed: %s.', error)).msg, 'failed: TypeError: bad.');
});

test('a value that its placeholder refuses does not cost the line', (t) => {
  t.is(lineOf(() => log.info('id %j', [7n])).msg, 'id %j 7n');
  t.is(lineOf(() => log.info('count %d', [{ toString: 1 }])).msg, 'count %d { toString: 1 }');
});

test('whatever a catch caught is described as the error', (t) => {
  t.deepEqual(lineOf(() => log.error('a', 'boom')).error, { type: 'string', message: 'boom' });
  t.deepEqual(lineOf(() => log.error('a', null)).error, { type: 'null', message: 'null' });
  t.deepEqual(lineOf(() => log.error('a', 7)).error, { type: 'number', message: '7' });
});

test('nothing is evaluated or formatted below the level', (t) => {
  const output = collect();
  const trap = () => t.fail('evaluated');
  log.debug(trap);
  log.debug('%s', [{ toString: trap, toJSON: trap }]);
  t.deepEqual(output.lines, []);
});

test('a lazy function that throws still gives a line', (t) => {
  const line = lineOf(() => log.info(() => JSON.parse('')));
  t.like(line, { msg: '[Unreadable]', error: { type: 'SyntaxError' } });
});

test('the call wins over the logger, that over the scope, and that over the process', (t) => {
  const line = lineOf(
    () =>
      log.run({ a: 'scope', b: 'scope', c: 'scope' }, () =>
        log.child({ a: 'logger' }).child({ b: 'logger' }).info({ a: 'call' }),
      ),
    { metadata: { a: 'global', b: 'global', c: 'global', d: 'global' } },
  );
  configure({ metadata: { a: null, b: null, c: null, d: null } });
  t.deepEqual(line, { a: 'call', b: 'logger', c: 'scope', d: 'global' });
  t.deepEqual(
    lineOf(() => log.info('x')),
    { msg: 'x' },
  );
});

test('a later change to an object does not change its event', (t) => {
  const output = collect();
  const cart = { items: [1] };
  log.info({ cart });
  cart.items.push(2);
  t.deepEqual(output.events[0].fields, { cart: { items: [1] } });
});

test('a module covers what is under it, the scope beats it, and a handler has the last word', (t) => {
  const output = collect({ level: 'warning', modules: { db: 'debug', 'db.pool.idle': 'none' } });
  for (const name of ['db', 'db.pool', 'dbx', 'db.pool.idle']) log.module(name).debug(name);
  log.run({}, () => {
    log.setLevel('error');
    log.module('db').info('under the scope');
    log.setLevel('debug');
    log.module('db.pool.idle').debug('scope');
    configure({ handlers: { default: { level: 'info' } } });
    t.false(log.enabled('debug'));
    log.debug('under the handler');
  });
  configure({ modules: { db: null, 'db.pool.idle': null } });
  log.module('db').info('gone');
  t.deepEqual(
    output.lines.map((line) => [line.module, line.msg]),
    [
      ['db', 'db'],
      ['db.pool', 'db.pool'],
      ['db.pool.idle', 'scope'],
    ],
  );
});

test('a logger made earlier follows later configuration', (t) => {
  const db = log.module('early').child({ iban: 'DE1' });
  const output = collect();
  t.false(db.enabled('debug'));
  configure({ modules: { early: 'debug' }, scrub: { keys: ['iban'] } });
  t.true(db.enabled('debug'));
  db.debug('x');
  t.like(output.lines[0], { module: 'early', iban: '[FILTERED]' });
});

test('compareLevels orders the levels between all and none', (t) => {
  const ordered = ['all', ...LEVELS, 'none'];
  t.deepEqual(ordered.toReversed().sort(compareLevels), ordered);
  t.is(compareLevels('warning', 'warning'), 0);
  t.throws(() => compareLevels('info', 'loud'), { message: /loud is not a level/ });
});

test('a call can have its own time, and a report its own text', (t) => {
  const output = collect();
  log.with({ time: new Date('2020-02-29T01:02:03.004Z') }).info('then');
  log.with({ time: new Date(Number.NaN) }).info('now');
  log.with({ text: ({ n, token }) => JSON.stringify([n, token]) }).info({ n: 1, token: 't' });
  const [then, now, report] = output.lines;
  t.is(then.time, '2020-02-29T01:02:03.004Z');
  t.true(Date.parse(now.time) > Date.parse('2025-01-01'));
  t.like(report, { msg: '[1,"[FILTERED]"]', n: 1 });
});

test('microseconds give six digits', (t) => {
  const output = collect({ microseconds: true });
  log.with({ time: 1_514_554_251_245.123 }).info('x');
  for (let count = 0; count < 20; count++) log.info('x');
  const [given, ...times] = output.lines.map((line) => line.time);
  t.is(given, '2017-12-29T13:30:51.245123Z');
  t.true(times.every((time) => /\.\d{6}Z$/.test(time)));
  t.true(times.some((time) => !time.endsWith('000Z')));
});

test('automatic metadata names the process, the application and the call', (t) => {
  const automatic = ['pid', 'host', 'thread', 'app', 'caller'];
  let here;
  function placeOrder() {
    here = log.info('x') ?? new Error().stack;
  }
  const line = lineOf(placeOrder, { automatic });
  t.like(line, { pid: process.pid, thread: 0, app: 'canonlog' });
  t.regex(line.version, /^\d+\.\d+\.\d+/);
  t.truthy(line.host);
  t.deepEqual(line.caller, {
    file: 'packages/core/test/logger/calls.test.js',
    line: Number(/calls\.test\.js:(\d+)/.exec(here)[1]),
    function: 'placeOrder',
  });
});

test('an error without a message gives the line its name', (t) => {
  t.is(lineOf(() => log.error(new AggregateError([new Error('refused')]))).msg, 'AggregateError');
});

test('the fields of several objects are merged, and the later wins', (t) => {
  const output = collect();
  const unreadable = {
    get bad() {
      throw new Error('no');
    },
  };
  log.info(() => ['saved', { rows: 1 }], { who: 8 });
  log.info(() => ({ rows: 1, who: 7 }), { who: 8 });
  log.info('took %d ms', [12], { rows: 1 }, unreadable, { password: 'p' });
  log.info({ rows: 1 }, 'by %o', { who: 8 });
  hasLines(t, output.lines, [
    { msg: 'saved', rows: 1, who: 8 },
    { msg: undefined, rows: 1, who: 8 },
    { msg: 'took 12 ms', rows: 1, bad: '[Unreadable]', password: '[FILTERED]' },
    { msg: 'by { who: 8 }', rows: 1, who: undefined },
  ]);
});
