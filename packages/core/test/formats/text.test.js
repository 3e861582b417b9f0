import { hostname } from 'node:os';
import { log, text } from '@canonlog/core';
import anyTest from 'ava';
import { collect } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { TIME, fixed, logDropNotice } from './support.js';

const test = anyTest.serial;

function written(options, write, settings = {}) {
  const { texts } = collect(settings, text({ timeZone: 'utc', ...options }));
  write();
  return texts.length === 1 ? texts[0] : texts;
}

function failure(message) {
  return Object.assign(new Error(message), { stack: `Error: ${message}\n    at run (a.js:1:1)` });
}

test('the default has the local time, the metadata, the level and the message', async (t) => {
  const { stdout } = await runProgram(
    `import { log } from '@canonlog/core';
     const fixed = log.with({ time: new Date('2017-12-29T13:13:12.439Z') });
     fixed.child({ user_id: 13 }).error('Hello');
     fixed.info('bare');`,
    { env: { LOG_FORMAT: 'text', TZ: 'Asia/Kolkata' } },
  );
  t.is(stdout, '18:43:12.439 user_id=13 [error] Hello\n18:43:12.439 [info] bare\n');
});

test('every variable is filled in', (t) => {
  const template = '$date $time $node $level$levelpad|$message [$metadata] $$5\n';
  t.is(
    written({ template }, () => fixed.warning('hi', { a: { b: 'x y' } })),
    `2017-12-29 13:30:51.245 ${hostname()} warning  |hi [a.b="x y"] $5`,
  );
});

test('a field in the template is not repeated in $metadata', (t) => {
  const template = '${user.id} ${tags.1} ${a.b} ${missing}${constructor}$message $metadata';
  const fields = { user: { id: 8, plan: 'pro' }, tags: ['x', 'y'], 'a.b': { c: 1 } };
  t.is(
    written({ template }, () => log.info('hi', fields)),
    '8 y {"c":1} hi user.plan=pro tags.0=x',
  );
});

test('an optional part appears only when all of its fields do', (t) => {
  const template = '$((${module}) )$(${file}$(:${line}) )$message$( -- $metadata)';
  const lines = written({ template }, () => {
    log.info('none', { file: null });
    log.module('db').info('all', { file: 'a.js', line: 0, n: 1 });
    log.info('outer', { file: 'a.js' });
  });
  t.deepEqual(lines, ['none', '(db) a.js:0 all -- n=1', 'a.js outer']);
});

test('logged text is never read as a template', (t) => {
  t.is(
    written({ template: '$message' }, () => log.info('$time ${a} $& $(', { a: 1 })),
    '$time ${a} $& $(',
  );
});

test("a report's fields are its message", (t) => {
  t.is(
    written({}, () => fixed.child({ plan: 'pro' }).info({ sku: 'A-7', left: 2 })),
    '13:30:51.245 plan=pro [info] sku=A-7 left=2',
  );
});

test('the metadata option chooses keys and their order', (t) => {
  const write = () => fixed.info('hi', { a: 1, user: { id: 8, plan: 'pro' }, z: 2 });
  t.is(
    written({ metadata: ['z', 'user.id', 'none'] }, write),
    '13:30:51.245 z=2 user.id=8 [info] hi',
  );
  t.is(written({ metadata: [] }, write), '13:30:51.245 [info] hi');
});

test('an offset moves the date as well as the time', (t) => {
  const at = (timeZone) => written({ template: '$date $time', timeZone }, () => fixed.info('x'));
  t.is(at('+11:30'), '2017-12-30 01:00:51.245');
  t.is(at('-0800'), '2017-12-29 05:30:51.245');
  t.is(at(' UTC+1 '), '2017-12-29 14:30:51.245');
});

test('the header has the level, the date and microseconds', (t) => {
  const write = () => log.with({ time: TIME + 0.123 }).error('Hello');
  t.is(
    written({ header: true, template: '$message' }, write),
    '=ERROR REPORT==== 29-Dec-2017::13:30:51.245123 ===\nHello',
  );
  t.is(written({ template: '$time' }, write, { microseconds: true }), '13:30:51.245123');
});

test('a message cannot pass for a header', (t) => {
  const entry = written({ header: true, template: '$message' }, () =>
    log.info('=ALERT REPORT===='),
  );
  t.is(entry.split('\n')[1], '    =ALERT REPORT====');
});

test('colours follow the level, the levelColors option and the call', (t) => {
  const options = {
    template: '$message',
    colors: true,
    levelColors: { notice: 'blue', warning: null },
  };
  const lines = written(options, () => {
    for (const level of ['info', 'notice', 'warning', 'error']) log.at(level, level);
    log.with({ color: 'green' }).error('mine');
  });
  t.deepEqual(lines, [
    'info',
    '\x1b[34mnotice\x1b[0m',
    'warning',
    '\x1b[31merror\x1b[0m',
    '\x1b[32mmine\x1b[0m',
  ]);
});

test("colours are the handler's choice unless the option is given", async (t) => {
  const program = (colors) => `import { configure, log, stdout, text } from '@canonlog/core';
    configure({ handlers: { default: stdout({ format: text({ template: '$message', colors: ${colors} }) }) } });
    log.error('x');`;
  const env = { FORCE_COLOR: '1' };
  const runs = [
    runProgram(program()),
    runProgram(program(), { env }),
    runProgram(program(false), { env }),
  ];
  t.deepEqual(
    (await Promise.all(runs)).map(({ stdout }) => stdout),
    ['x\n', '\x1b[31mx\x1b[0m\n', 'x\n'],
  );
});

test('an entry is one line unless singleLine is false, and then later lines are indented', (t) => {
  const write = () => fixed.error('one\r\ntwo\x1b', failure('no'));
  t.is(
    written({ metadata: ['error.stack'] }, write),
    String.raw`13:30:51.245 error.stack="Error: no\n    at run (a.js:1:1)" [error] one\r\ntwo\u001b`,
  );
  t.deepEqual(written({ singleLine: false }, write).split('\n'), [
    '13:30:51.245 error.type=Error error.message=no [error] one',
    String.raw`    two\u001b`,
    '    Error: no',
    '        at run (a.js:1:1)',
  ]);
});

test("a template's own later lines never start with logged text", (t) => {
  t.is(
    written({ template: '$level\n$message' }, () => log.info('error')),
    'info\n    error',
  );
});

test('depth marks what it leaves out', (t) => {
  t.is(
    written({ template: '${c} $metadata', depth: 1 }, () =>
      log.info('x', { a: { n: 1, b: { z: 1 } }, c: [[1]] }),
    ),
    '["[Array] (truncated)"] a.n=1 a.b="[Object] (truncated)"',
  );
});

test('maxBytes shortens the large values, and keeps the level and the message', (t) => {
  const line = written({ maxBytes: 200 }, () =>
    fixed.error('Hello', { big: 'é'.repeat(999), n: 1 }),
  );
  t.regex(line, /^13:30:51.245 big="é+ \(truncated\)" n=1 \[error\] Hello$/);
  t.true(Buffer.byteLength(line) <= 200);
});

test('a notice of dropped lines shows their number in any template', (t) => {
  const line = 'lines are no longer being dropped dropped=12';
  t.is(
    written({ template: '$message' }, () => logDropNotice(12)),
    line,
  );
  t.is(
    written({ template: '$message $metadata', metadata: ['dropped'] }, () => logDropNotice(12)),
    line,
  );
});

test('a mistake in the options is refused by name', (t) => {
  for (const [options, message] of [
    [{ template: '$mesage' }, /a \$ in text\(\).template must be one of \$date.*not '\$mesage'/],
    [{ template: '${a' }, /text\(\).template/],
    [{ template: '${}' }, /text\(\).template/],
    [{ template: '$(${a}' }, /a \) for each \$\(/],
    [{ timeZone: 'Europe/Berlin' }, /text\(\).timeZone must be 'local', 'utc' or an offset/],
    [{ levelColors: { info: 'pink' } }, /text\(\).levelColors.info must be one of red/],
    [{ utc: true }, /text\(\).utc is not an option/],
  ]) {
    t.throws(() => text(options), { message });
  }
});
