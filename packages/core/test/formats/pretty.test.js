import test from 'ava';
import { pretty } from '@canonlog/core';
import { runProgram } from '../../../../test/support/program.js';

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

const request = (status, fields) =>
  plain({ kind: 'request', fields: { method: 'GET', path: '/', status, ...fields } }).split('\n');

test('the split of time follows the duration, and the calls stand below', (t) => {
  const totals = { db_ms: 298.4, db_count: 41, db_wait_ms: 12, http_ms: 3.21, http_count: 1 };
  const calls = [
    { kind: 'db', name: 'select * from items where id = $1', count: 40, ms: 281.9, repeated: true },
    { kind: 'http', name: 'GET stock/\n', count: 1, ms: 3.21, errors: 1, status: 503 },
  ];
  t.deepEqual(request(200, { duration_ms: 341.2, bytes: 2, ...totals, calls }), [
    '03:04:05.067 INFO  GET / 200 341ms (db 41× 298ms, db wait 12ms, http 3.2ms) bytes=2',
    '     282ms  40× db    select * from items where id = $1 repeated',
    '     3.2ms   1× http  GET stock/\\n 503 failed',
  ]);
});

test('a stall shows on the lines of its victim and of its culprit', (t) => {
  const victim = { blocked_ms: 805.2, blocked_by: 'POST /$&', queue_ms: 12, db_ms: 47 };
  t.deepEqual(request(200, victim), [
    '03:04:05.067 INFO  GET / 200 (blocked 805ms by POST /$&, queue 12ms, db 47ms)',
  ]);
  t.deepEqual(request(200, { blocking_ms: 805.2, blocking_at: 'hash (a.js:12)\n' }), [
    '03:04:05.067 INFO  GET / 200',
    '     805ms blocked the event loop at hash (a.js:12)\\n',
  ]);
});

test('held connections, the place of a query and a last attempt show in words', (t) => {
  const calls = [{ kind: 'db', name: 'select 1', count: 1, ms: 120, at: 'list (a.js:3)' }];
  const fields = { db_held_ms: 2500, db_unreleased: 2, failed: true, last_attempt: true, calls };
  t.deepEqual(plain({ kind: 'task', message: 'mail', fields }).split('\n'), [
    '03:04:05.067 INFO  mail (db held 2.50s) failed last attempt unreleased connections: 2',
    '     120ms   1× db    select 1 at list (a.js:3)',
  ]);
});

test('the lines about the process read as sentences', (t) => {
  const line = (message, fields) => plain({ message, fields }).slice(19);
  t.is(
    line('still running', { method: 'GET', path: '/a', running_ms: 30_010, waiting_for: 'PING' }),
    'still running GET /a 30.01s waiting for PING',
  );
  t.is(
    line('event loop blocked', { stall_ms: 1450, blocked_by: 'mail', blocking_at: 'a.js:1' }),
    'event loop blocked 1.45s by mail at a.js:1',
  );
  t.is(
    line('heap nearly full', { heap_mb: 83, heap_limit_mb: 96, gc_ms: 900 }),
    'heap nearly full 83 of 96MB (gc 900ms)',
  );
});

test("an application's own fields of those names stay as they are", (t) => {
  t.deepEqual(request(200, { calls: [{ to: 'ada' }], db_ms: 'n/a', failed: 3 }), [
    '03:04:05.067 INFO  GET / 200 calls=[{"to":"ada"}] db_ms=n/a failed=3',
  ]);
  t.is(plain({ message: 'sum', fields: { db_ms: 2 } }), '03:04:05.067 INFO  sum db_ms=2');
});

test('an expected 4xx has no stack, unlike a 5xx or a mistake in the program', (t) => {
  const error = (type) => ({ type, message: 'no', stack: `${type}: no\n    at a (a.js:1:1)` });
  const below = (status, type) => request(status, { error: error(type) }).slice(1);
  t.deepEqual(below(401, 'Error'), ['    Error: no']);
  t.deepEqual(below(500, 'Error'), ['    Error: no', '      at a (a.js:1:1)']);
  t.deepEqual(below(400, 'TypeError'), ['    TypeError: no', '      at a (a.js:1:1)']);
});

test("the lines of an error's message are lines, and cannot pass for frames", (t) => {
  const message = '\nInvalid input:\n\n  at fake (x.js:1:1)\r\n  \x1b[2J';
  const error = { type: 'Error', message, stack: `Error: ${message}\n    at a (a.js:1:1)` };
  t.deepEqual(plain({ message: 'failed', fields: { error } }).split('\n').slice(1), [
    '    Error: Invalid input:',
    '    |',
    '    |   at fake (x.js:1:1)',
    '    |   \\u001b[2J',
    '      at a (a.js:1:1)',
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
