import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { ask, line, request, run, stats, times } from './_command.js';
import { harmlessSigns, INCIDENTS, V8_REPORT } from './_incidents.js';
import { fail, shopLog } from './_shop.js';

const fields = ({ differences }) => differences.map(({ field }) => field);

for (const [name, { question = 'failed', log, opens }] of Object.entries(INCIDENTS)) {
  test.serial(`opens with the cause of ${name}`, async (t) => {
    const { stdout } = await run(['why', question], log());
    t.regex(stdout, opens);
    t.notRegex(stdout, /Nothing stands out|_ms>=/);
  });
}

test.serial('signs that the other requests have as often are no cause', async (t) => {
  for (let seed = 1; seed <= 2; seed++) {
    const log = shopLog({ seed, failures: 0.03, plant: harmlessSigns });
    for (const { stdout } of await Promise.all(
      ['failed', 'slow'].map((one) => run(['why', one], log)),
    ))
      t.regex(stdout, /^[^\n]*requests \(.*\n\nNothing stands out/, `seed ${seed}`);
  }
});

test('names the culprit although a filter leaves its lines out', async (t) => {
  const { log, opens } = INCIDENTS['a route that blocks the event loop'];
  t.regex((await run(['why', 'slow', '--where', 'route=/products'], log())).stdout, opens);
});

test('a few requests that block are the cause if they took most of the time', async (t) => {
  const at = { duration_ms: 400, blocking_ms: 350, blocking_at: 'parse (json.js:9)' };
  const usual = (route) => times(40, (n) => request({ route, duration_ms: n % 10 ? 2 : 9 }));
  const huge = (route) => usual(route) + times(2, () => request({ route, ...at }));
  const opening = async (log) => (await ask(log, 'why', 'slow')).causes.map(({ text }) => text);
  t.deepEqual(await opening(huge('/import')), [
    '33% of the slow requests blocked the event loop themselves, for 350ms on average: GET /import, at parse (json.js:9).',
  ]);
  t.deepEqual(await opening(huge('/import') + huge('/upload')), [
    '33% of the slow requests blocked the event loop themselves, for 350ms on average, at parse (json.js:9).',
  ]);
});

test('names a failed call when every request fails', async (t) => {
  const calls = [{ kind: 'cache', name: 'GET', count: 1, ms: 1, errors: 1 }];
  const { causes } = await ask(
    times(5, () => request({ status: 500, calls })),
    'why',
    'failed',
  );
  hasLines(t, causes, [{ kind: 'failed_call', selected_share: 1 }]);
});

test('an effect or a marker is no finding', async (t) => {
  const log = times(600, (n) =>
    request(
      n % 10
        ? { duration_ms: n % 50, params: { iban: 'none', list: [1] } }
        : {
            status: 500,
            duration_ms: 2010 + n,
            failed: true,
            params: { iban: '[FILTERED]', list: ['(truncated)'], list_truncated: true },
          },
    ),
  );
  t.deepEqual(fields(await ask(log, 'why', 'failed')), []);
});

test('that slow requests fail is said once', async (t) => {
  const log = shopLog({
    failures: 0,
    plant(one, random) {
      if (random() > 0.05) return;
      fail(one);
      one.duration_ms += 2000;
    },
  });
  t.is(
    fields(await ask(log, 'why', 'slow')).filter((field) => /status|error/.test(field)).length,
    1,
  );
});

test('a long statement loses its columns, and keeps its table and its conditions', async (t) => {
  const columns = Array.from({ length: 25 }, (_, n) => `"o"."column_${n}"`).join(', ');
  const name = `SELECT ${columns} FROM "orders" "o" WHERE "o"."user_id" = $1`;
  const calls = [{ kind: 'db', name, count: 1, ms: 900 }];
  const log = times(400, (n) => request(n % 20 ? {} : { duration_ms: 910, db_ms: 900, calls }));
  const { stdout } = await run(['why', 'slow'], log);
  t.is(stdout.match(/SELECT "o"\S+ .*… FROM "orders" "o" WHERE "o"."user_id" = \$1/g).length, 2);
});

test('a request is slow beside those of its own operation, and a stream is never slow', async (t) => {
  const operation = (name, duration_ms) =>
    request({ route: '/graphql', graphql: { type: 'query', name }, duration_ms });
  const log =
    times(300, (n) => operation('Me', n % 30 ? 5 : 60)) +
    times(10, () => operation('Report', 900)) +
    times(50, (n) => request({ route: '/events', headers_ms: 1, duration_ms: 100 * 1.2 ** n }));
  t.like(await ask(log, 'why', 'slow'), { selected: 10, routes: [{ name: 'query Me' }] });
});

test("V8's report is a crash with its time, and no skipped lines", async (t) => {
  const log = request() + line({ time: '2026-03-01T12:05:00.000Z' }) + V8_REPORT + request();
  t.like(await stats(log), {
    skipped: 0,
    events: [{ kind: 'crash', time: '2026-03-01T12:05:00.000Z', detail: 'out of memory' }],
  });
  t.regex((await run(['stats'], log)).stdout, /crashed at 2026-03-01 12:05:00: out of memory/);
  t.true((await run(['pretty'], log)).stdout.includes(V8_REPORT));
  const stamped = V8_REPORT.replace(/^(?=.)/gm, '2026-03-01T12:07:00.000Z stderr F ');
  t.like(await stats(request() + stamped), { events: [{ time: '2026-03-01T12:07:00.000Z' }] });
  t.deepEqual((await stats(log, '--until', '2026-03-01T12:01Z')).events, []);
});

test('workers that run side by side are no restart, and a new version is a deployment', async (t) => {
  const log = shopLog({
    count: 1000,
    plant: (one, _, index) =>
      void Object.assign(one, {
        host: 'a',
        pid: (index % 4) + (index < 500 ? 0 : 4),
        version: index < 500 ? '1.4' : '1.5',
      }),
  });
  t.deepEqual((await stats(log)).events, [
    { kind: 'deployment', time: '2026-03-01T12:01:40.000Z', detail: '1.5' },
  ]);
});

const error = { type: 'Error', message: 'x' };
const graphql = { type: 'query', name: 'Me' };
const OUTCOMES = [
  ['a status of 500 or more', true, [{ status: 500 }, { status: 600 }]],
  ['an unfinished response', true, [{ aborted: true }]],
  [
    'a line that says so',
    true,
    [{ failed: true }, { failed: true, level: 'warning', rpc: { method: 'ping' } }],
  ],
  ["release 0.1's log.fail", true, [{ status: 207, level: 'warning', error }]],
  [
    "release 0.1's GraphQL failure or broken response",
    true,
    [
      { level: 'error', error, graphql },
      { level: 'error', error },
    ],
  ],
  [
    "a client's mistake",
    false,
    [
      { status: 404, level: 'warning', error },
      { level: 'warning', error, graphql },
    ],
  ],
  ['an error that it got over', false, [{ error }]],
  ["a level or a field of the application's", false, [{ level: 'error' }, { failed: 3 }]],
];

for (const [name, hasFailed, lines] of OUTCOMES) {
  test(`${String(name)} is ${hasFailed ? 'a' : 'no'} failure`, async (t) => {
    t.like(await ask(lines.map(request).join(''), 'why', 'failed'), {
      selected: hasFailed ? lines.length : 0,
    });
  });
}
