import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { run } from './readers.js';

const BOOM = `new Error('boom', { cause: 'a cause' })`;

const CRASHES = {
  'a throw from a timer': [`setTimeout(() => { throw ${BOOM}; })`, 'uncaught exception'],
  'a throw straight through the scope': [`throw ${BOOM}`, 'uncaught exception'],
  'a throw from a tick': [`process.nextTick(() => { throw ${BOOM}; })`, 'uncaught exception'],
  'a throw from I/O': [`fs.stat('.', () => { throw ${BOOM}; })`, 'uncaught exception'],
  'a rejected promise': [`Promise.reject(${BOOM})`, 'unhandled rejection'],
  'an async function': [
    `(async () => { await delay(1); throw ${BOOM}; })()`,
    'unhandled rejection',
  ],
};

for (const [name, [crash, msg]] of Object.entries(CRASHES)) {
  test(`${name} is one critical line with its scope's metadata`, async (t) => {
    const { lines, code, stderr } = await run(
      t,
      `log.run({ job: 'other' }, stay);
      setImmediate(() => log.run({ job: 7 }, () => { ${crash}; }));`,
    );
    t.is(lines.length, 1);
    t.like(lines[0], { level: 'critical', msg, module: 'process', job: 7 });
    t.like(lines[0].error, { type: 'Error', message: 'boom', cause: 'a cause' });
    t.is(code, 1);
    t.regex(stderr, /Error: boom/);
  });
}

for (const thrown of ['undefined', 'null', '"text"', '{ password: "hunter2" }']) {
  test(`throwing ${thrown} is logged too`, async (t) => {
    const { lines, code, text } = await run(t, `setImmediate(() => { throw ${thrown}; });`);
    hasLines(t, lines, [{ level: 'critical', msg: 'uncaught exception' }]);
    t.truthy(lines[0].error);
    t.false(text.includes('hunter2'));
    t.is(code, 1);
  });
}

test('a silenced scope does not hide a crash', async (t) => {
  const { lines } = await run(
    t,
    `log.run({}, () => { log.setLevel('none'); setImmediate(() => { throw ${BOOM}; }); });`,
  );
  hasLines(t, lines, [{ level: 'critical' }]);
});

test('an error that the application handles is logged as an error, and it lives on', async (t) => {
  const { lines, code } = await run(
    t,
    `process.on('uncaughtException', () => log.info('alive'));
    setImmediate(() => { throw ${BOOM}; });`,
  );
  hasLines(t, lines, [{ level: 'error', msg: 'uncaught exception' }, { msg: 'alive' }]);
  t.is(code, 0);
});

test('crashes: false leaves a crash to Node', async (t) => {
  const result = await run(t, `configure({ crashes: false }); throw ${BOOM};`);
  t.like(result, { text: '', code: 1 });
});

const WARN = `process.emitWarning('old', { type: 'DeprecationWarning', code: 'OLD1' });`;

test('a process warning is a line', async (t) => {
  const { lines } = await run(t, WARN);
  hasLines(t, lines, [
    { level: 'warning', msg: 'old', module: 'process', error: { code: 'OLD1' } },
  ]);
});

for (const [name, source, options] of [
  ['warnings: false', 'configure({ warnings: false });'],
  ['--no-warnings', `process.on('warning', () => {});`, { nodeArgs: ['--no-warnings'] }],
  ['NODE_NO_WARNINGS', '', { env: { NODE_NO_WARNINGS: '1' } }],
  ['--no-deprecation', '', { nodeArgs: ['--no-deprecation'] }],
  ['--disable-warning', '', { nodeArgs: ['--disable-warning=OLD1'] }],
  ['NODE_OPTIONS', '', { env: { NODE_OPTIONS: '--disable-warning DeprecationWarning' } }],
]) {
  test(`${String(name)} silences a warning`, async (t) => {
    t.like(await run(t, source + WARN, options), { text: '', code: 0 });
  });
}
