import { json, log, logfmt, pretty, priorityPrefix, text } from '@canonlog/core';
import anyTest from 'ava';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { ISO, fixed, logDropNotice } from './support.js';

const test = anyTest.serial;

const failure = () => Object.assign(new Error('no'), { stack: 'Error: no\n    at run (a.js:1:1)' });

function runWith(format, calls, env) {
  return runProgram(
    `import { configure, log, pretty, priorityPrefix, stdout, text } from '@canonlog/core';
     configure({ handlers: { default: stdout({ format: ${format} }) } });
     ${calls}`,
    { env },
  );
}

test('any function is a format, and its own closing newline is not doubled', (t) => {
  const { texts } = collect(
    {},
    ({ level, message, fields }) => `${level} ${message} ${JSON.stringify(fields.token)}\n`,
  );
  log.info('hi', { token: 'abc' });
  t.deepEqual(texts, ['info hi "[FILTERED]"']);
});

test("a format's own newlines and colours stay, and those of logged text are escaped", (t) => {
  const format = ({ message, fields }) =>
    `\x1b[1m${message}\x1b[0m\n  ${Object.entries(fields).join()}`;
  const { texts } = collect({}, format);
  log.info('a\nb', { '\x1b[2J': ['\r'] });
  t.deepEqual(texts, ['\x1b[1ma\\nb\x1b[0m\n  \\u001b[2J,\\r']);
});

test('a format that escapes by itself is not escaped twice', (t) => {
  const output = collect({}, ({ message }) => JSON.stringify({ message }));
  log.info('a\nb');
  t.deepEqual(output.lines, [{ message: 'a\nb' }]);
});

test('a function around a built-in format keeps its stack lines', (t) => {
  for (const inner of [pretty(), text({ singleLine: false })]) {
    const { texts } = collect({}, (event, context) => `shop ${inner(event, context)}`);
    log.error('failed', failure());
    t.regex(texts[0], /^shop .*failed\n +Error: no\n +at run \(a\.js:1:1\)$/);
  }
});

for (const [fault, format, report] of [
  ['throws', `() => { throw new Error('broken'); }`, /format of handler default threw/],
  ['changes the event', `(event) => { event.fields.n = 0; }`, /threw/],
  ['returns no string', '() => ({})', /must return a string/],
  ['returns nothing', '() => {}', /must return a string/],
  ['rejects', `async () => { throw new Error('late'); }`, /must answer at once/],
]) {
  anyTest(`a format that ${fault} gives JSON lines and one report`, async (t) => {
    const { code, lines, reports } = await runWith(
      format,
      `log.info('a\\n', { n: 1 }); log.info('b');`,
    );
    t.is(code, 0);
    hasLines(t, lines, [{ msg: 'a\n', n: 1 }, { msg: 'b' }]);
    t.is(reports.length, 1);
    t.regex(reports[0].msg, report);
  });
}

test('a notice of dropped lines is written as JSON if the format leaves out the count', (t) => {
  const bare = collect({}, ({ message }) => message);
  logDropNotice(12);
  t.is(bare.lines[0].dropped, 12);

  const whole = collect({}, ({ fields }) => `dropped: ${Number(fields.dropped)}`);
  logDropNotice(12);
  t.deepEqual(whole.texts, ['dropped: 12']);
});

test("a long event is made smaller, so that the format's syntax survives", (t) => {
  const { texts } = collect(
    { limits: { line: 600 } },
    ({ message, fields }) => `<m n="${Number(fields.n)}">${message}</m>`,
  );
  log.info('x'.repeat(5000), { n: 1 });
  t.regex(texts[0], /^<m n="1">x{300,} \(truncated\)<\/m>$/);
  t.true(texts[0].length < 600);
});

test('a format whose own text is too long is cut after a few tries, with no colour left on', (t) => {
  let calls = 0;
  const { texts } = collect(
    { limits: { line: 600 } },
    () => calls++ + `\x1b[31m${'é'.repeat(300)}\x1b[0m`,
  );
  log.info('x'.repeat(5000));
  t.regex(texts[0], /^0é+ \(truncated\)$/);
  t.true(Buffer.byteLength(texts[0]) < 600);
  t.true(calls <= 11);
});

test('JSON that cannot be made to fit gives way to the plain line', (t) => {
  const output = collect({ limits: { line: 600 } }, () => JSON.stringify({ pad: 'x'.repeat(600) }));
  fixed.info('hi');
  t.deepEqual(output.lines, [{ time: ISO, level: 'info', msg: 'hi' }]);
});

test('the priority prefix follows the level', (t) => {
  const { texts } = collect({ level: 'debug' }, priorityPrefix());
  const levels = ['emergency', 'alert', 'critical', 'error', 'warning', 'notice', 'info', 'debug'];
  for (const level of levels) fixed.at(level, 'hi');
  t.deepEqual(
    texts,
    levels.map((level, n) => `<${n}>{"time":"${ISO}","level":"${level}","msg":"hi"}`),
  );
});

test('the priority prefix is on every line of an entry, and counts toward the limit', (t) => {
  const { texts } = collect({ limits: { line: 600 } }, priorityPrefix(text({ singleLine: false })));
  log.error('a\n<0>b\n'.repeat(100));
  const lines = texts[0].split('\n');
  t.true(lines.length > 10 && texts[0].length < 600);
  t.deepEqual(
    lines.filter((line) => !/^<3>[ \d]/.test(line)),
    [],
  );
});

anyTest(
  'the priority prefix stays when LOG_FORMAT replaces the format, or the format throws',
  async (t) => {
    const call = `log.warning('hi');`;
    const forced = await runWith('priorityPrefix(text())', call, { LOG_FORMAT: 'logfmt' });
    t.regex(forced.stdout, /^<4>time=\S+ level=warning msg=hi\n$/);
    const broken = await runWith('priorityPrefix(() => null.x)', call);
    t.regex(broken.stdout, /^<4>\{"time":.*"msg":"hi"\}\n$/);
  },
);

test('priorityPrefix refuses what is not a format', (t) => {
  t.throws(() => priorityPrefix('json'), {
    message: /priorityPrefix\(\)'s format must be a function/,
  });
});

test('a format given without its call is refused', (t) => {
  for (const format of [json, logfmt, pretty, text, priorityPrefix]) {
    t.throws(() => collect({}, format), {
      message: new RegExp(`function ${format.name}; call it`),
    });
  }
});
