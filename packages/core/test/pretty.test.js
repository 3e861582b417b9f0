import test from 'ava';
import { pretty } from '@canonlog/core';
import { runProgram } from '../../../test/support/program.js';

const time = new Date(2026, 0, 2, 3, 4, 5, 67).getTime();
const request_id = '6abd51ef-0c1d-4e2f-8a3b-123456789abc';
const plain = (event) =>
  pretty({ colors: false })({ level: 'info', time, fields: {}, metadata: {}, ...event });

test('a request reads at a glance, and its id ties lines together', (t) => {
  const fields = {
    method: 'POST',
    path: '/o/7',
    route: '/o/:id',
    status: 201,
    duration_ms: 215.585,
    params: { id: '7' },
  };
  t.is(
    plain({
      kind: 'request',
      message: 'POST /o/:id 201',
      metadata: { request_id, user_id: 8 },
      fields,
    }),
    '03:04:05.067 INFO  [6abd51ef] POST /o/7 201 216ms user_id=8 route=/o/:id params={"id":"7"}',
  );
  t.is(
    plain({ message: 'reserved', metadata: { request_id, module: 'db' }, fields: { note: 'a b' } }),
    '03:04:05.067 INFO  [6abd51ef] db: reserved note="a b"',
  );
});

test('an error stands indented below, with its causes', (t) => {
  const cause = {
    type: 'RangeError',
    message: 'inner',
    stack: 'RangeError: inner\n    at b (b.js:2:2)',
  };
  const error = {
    type: 'Error',
    message: 'outer',
    stack: 'Error: outer\n    at a (a.js:1:1)',
    code: 'E1',
    cause,
  };
  t.deepEqual(plain({ level: 'error', message: 'failed', fields: { error } }).split('\n'), [
    '03:04:05.067 ERROR failed',
    '    Error: outer code=E1',
    '      at a (a.js:1:1)',
    '      caused by RangeError: inner',
    '        at b (b.js:2:2)',
  ]);
});

for (const [env, colored] of [
  [{}, false],
  [{ FORCE_COLOR: '1' }, true],
  [{ FORCE_COLOR: '0' }, false],
]) {
  test(`on a pipe with ${JSON.stringify(env)}, colours are ${colored ? 'on' : 'off'}`, async (t) => {
    const source = `import { log } from '@canonlog/core'; log.warning('hello');`;
    const { stdout } = await runProgram(source, { env: { LOG_FORMAT: 'pretty', ...env } });
    t.is(stdout.includes('\x1b[33mWARN'), colored);
    t.regex(stdout, /WARN.* hello\n$/);
  });
}
