import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { CHANCE } from './_causes.js';
import { ask, line, request, run, times } from './_command.js';
import { fail, repeatQuery, sample, shopLog, START, STEP_MS } from './_shop.js';

const COUNT = 6000;
const middle = (count = COUNT) => new Date(START + (count / 2) * STEP_MS).toISOString();
const changed = ({ routes }) => routes.filter((route) => route.changed);

/** A log whose second half is a new version, in which `change` applies to GET /orders. */
function deployed(change, { count = COUNT, rates = {} } = {}) {
  return shopLog({
    count,
    plant(one, random, index) {
      one.version = index < count / 2 ? 'f3a1' : '09bc';
      const applies = index >= count / 2 && one.method === 'GET' && one.route === '/orders';
      return !(applies && change(one, random) === false) && sample(one, random, rates);
    },
  });
}

const CHANGES = [
  [['p50', 'p95'], (one) => void (one.duration_ms *= 2)],
  [['p95'], (one, random) => void (one.duration_ms *= random() < 0.12 ? 10 : 1)],
  [['errors'], (one, random) => (random() < 0.1 ? fail(one, 'deadlock in transaction 5') : true)],
  [['errors', 'new_errors'], (one, random) => (random() < 0.1 ? fail(one) : true)],
  [['queries'], (one) => void (one.db_count += 3)],
  [['db_wait'], (one, random) => void (one.db_wait_ms = random() < 0.3 ? one.duration_ms : 0)],
  [['blocked'], (one, random) => void (one.blocked_ms = random() < 0.3 ? one.duration_ms : 0)],
  [['traffic'], (one, random) => random() < 0.3],
];

for (const [changes, change] of CHANGES) {
  test.serial(`marks the one route whose ${changes.join(' and ')} changed`, async (t) => {
    const log = deployed(change);
    for (const args of [
      ['--at', middle()],
      ['--by', 'version'],
    ]) {
      const result = await ask(log, 'compare', ...args);
      t.is(result.routes.length, 4);
      hasLines(t, changed(result), [{ method: 'GET', route: '/orders' }]);
      t.deepEqual(result.routes[0].changes, changes);
    }
  });
}

test.serial('when only chance is at work, nothing has changed', async (t) => {
  for (let seed = 0; seed < CHANCE.length; seed++) {
    const options = { count: COUNT, ...CHANCE[seed % CHANCE.length], seed };
    const log = shopLog(options);
    const ways = [
      ['--at', middle(options.count)],
      ['--by', 'region'],
    ];
    for (const result of await Promise.all(ways.map((args) => ask(log, 'compare', ...args)))) {
      t.is(result.routes.length, 4);
      t.deepEqual(changed(result), [], `seed ${seed}`);
    }
  }
});

test('sees errors rise among sampled successes', async (t) => {
  const log = deployed(
    (one, random) => (random() < 0.05 ? fail(one, 'deadlock in transaction 5') : true),
    { count: 30_000, rates: { '*': 0.05 } },
  );
  hasLines(t, changed(await ask(log, 'compare', '--by', 'version')), [
    { route: '/orders', changes: ['errors'] },
  ]);
});

test('a few slow requests are noise, and a new route is a change', async (t) => {
  const log =
    times(3, () => request({ version: 1 }) + request({ version: 2, duration_ms: 90 })) +
    times(
      100,
      (n) =>
        request({ route: '/same', version: 1 + (n % 2) }) + request({ route: '/new', version: 2 }),
    );
  const { routes } = await ask(log, 'compare', '--by', 'version');
  t.like(
    routes.find(({ route }) => route === '/new'),
    { changed: true, before: { count: 0, p50: null }, after: { count: 100, p50: 10 } },
  );
  t.like(
    routes.find(({ route }) => route === '/orders/:id'),
    { changed: false, after: { p50: 90 } },
  );
});

test('prints both sides, and the errors that are new', async (t) => {
  const log = deployed((one, random) => (random() < 0.1 ? fail(one) : true));
  const { stdout } = await run(['compare', '--by', 'version'], log);
  t.regex(stdout, /^version=f3a1 → version=09bc\n\nMETHOD.*\nGET +\/orders .*% → \d+\.\d% \* /);
  t.regex(
    stdout,
    /New errors\n.*\n +\d+ +GET \/orders +Error: no answer from the stock service \*/,
  );
  t.regex(stdout, /1 of 4 routes changed/);
});

test('takes the last two values, unless it is told which', async (t) => {
  const version = (name, hour, count) =>
    times(count, () => request({ version: name, time: `2026-03-01T${hour}:00:00Z` }));
  const log =
    version('a', 12, 3) + version('c', 10, 1) + version('b', 11, 2) + version(undefined, '09', 4);
  const sides = async (...args) => {
    const { total } = await ask(log, 'compare', '--by', 'version', ...args);
    return [total.before.count, total.after.count];
  };
  t.deepEqual(await sides(), [2, 3]);
  t.deepEqual(await sides('--before', 'a', '--after', 'c'), [3, 1]);
  t.deepEqual(await sides('--after', 'b'), [8, 2]);
  t.regex(
    (await run(['compare', '--by', 'version'], log)).stdout,
    /5 requests on neither side.\nOther values: c\./,
  );
});

test('values that run side by side go in their natural order', async (t) => {
  const log = shopLog({
    count: 500,
    plant: (one, _, index) => void (one.version = index % 3 ? '1.9' : '1.10'),
  });
  t.like(await ask(log, 'compare', '--by', 'version'), {
    before: 'version=1.9',
    after: 'version=1.10',
  });
});

const REFUSALS = [
  [['--at', '2027-01-01'], /no requests from 2027-01-01 00:00:00: the log runs from 2026-03-01/],
  [['--by', 'release'], /no request line has the field "release"/],
  [['--by', 'method'], /every request has method=GET/],
  [['--by', 'user_id'], /over 100 values/],
  [['--by', 'user_id', '--after', 'x'], /no requests with user_id=x/],
];

for (const [args, message] of REFUSALS) {
  test(`says why it cannot compare ${args.join(' ')}`, async (t) => {
    const { stderr, code } = await run(
      ['compare', ...args],
      times(200, (user_id) => request({ user_id })),
    );
    t.regex(stderr, message);
    t.is(code, 1);
  });
}

test('sees a rise in timeouts, in errors under a 200, and in 4xx answers', async (t) => {
  const outcomes = {
    '/timeout': { status: 499, aborted: true, closed_by: 'server' },
    '/graphql': { level: 'error', error: { type: 'GraphQLError', message: 'no' } },
    '/login': { status: 401 },
  };
  const log = Object.entries(outcomes).map(([route, bad]) =>
    times(600, (n) =>
      request({ route, version: n < 300 ? 1 : 2, ...(n % (n < 300 ? 100 : 3) === 0 && bad) }),
    ),
  );
  const { routes } = await ask(log.join(''), 'compare', '--by', 'version');
  t.deepEqual(
    routes.map(({ route, changes }) => [route, changes]),
    [
      ['/timeout', ['errors']],
      ['/graphql', ['errors']],
      ['/login', ['4xx']],
    ],
  );
});

test('names the query that is new, and not one that was only not listed before', async (t) => {
  const log = deployed((one) => repeatQuery(one));
  const { routes } = await ask(log, 'compare', '--by', 'version');
  hasLines(t, routes[0].new_calls, [
    { name: 'select * from items where order_id = $1', count: 40, ms: 280 },
  ]);
  t.regex(
    (await run(['compare', '--by', 'version'], log)).stdout,
    /New queries.*\n.*\nGET \/orders +40× in 280ms +select \* from items/,
  );

  const call = (name) => ({ kind: 'db', name, count: 1, ms: 150 });
  const listing = (before, after) =>
    times(100, (n) => request({ version: n < 50 ? 1 : 2, calls: n < 50 ? before : after }));
  const news = async (...sides) =>
    (await ask(listing(...sides), 'compare', '--by', 'version')).routes[0].new_calls;
  hasLines(t, await news([call('old')], [call('old'), call('new')]), [{ name: 'new' }]);
  t.deepEqual(await news(undefined, [call('old')]), []);
});

test('compares tasks and operations too, and shows the share of the wait', async (t) => {
  const sides = (make) =>
    times(200, (n) =>
      make({
        version: n < 100 ? 1 : 2,
        duration_ms: 10,
        ...(n >= 100 && { duration_ms: 100, db_wait_ms: 90 }),
      }),
    );
  const tasks = sides((fields) => line({ msg: 'mail', task: 'mail', ...fields }));
  const calls = sides((fields) =>
    request({ rpc: { method: 'tools/call', tool: 'search' }, ...fields }),
  );
  const expected = { changes: ['p50', 'p95', 'db_wait'], after: { db_wait_share: 0.9 } };
  t.like(await ask(tasks + calls, 'compare', '--by', 'version'), {
    tasks: [{ task: 'mail', ...expected }],
    rpc: [{ tool: 'search', ...expected }],
  });
  t.regex(
    (await run(['compare', '--by', 'version'], tasks)).stdout,
    /TASK .*DB WAIT\nmail .*0% → 90% \*/,
  );
});
