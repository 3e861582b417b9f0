import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { CAUSES, CHANCE } from './_causes.js';
import { ask, line, request, run, times } from './_command.js';
import { fail, repeatQuery, shopLog, START, STEP_MS } from './_shop.js';

const why = (log, question = 'failed', ...args) => ask(log, 'why', question, ...args);
const claims = ({ differences }) => differences.map(({ field, value }) => `${field}=${value}`);

for (const [name, { question, first, near = {}, only, ...options }] of Object.entries(CAUSES)) {
  test.serial(`finds ${name}`, async (t) => {
    const { differences } = await why(shopLog(options), question);
    t.like(differences[0], first);
    for (const [key, bound] of Object.entries(near))
      t.true(Math.abs(differences[0][key] - bound) < 15);
    if (only) t.is(differences.length, 1);
  });
}

test.serial('when only chance is at work, nothing stands out', async (t) => {
  for (let seed = 0; seed < CHANCE.length; seed++) {
    const log = shopLog({ ...CHANCE[seed % CHANCE.length], seed });
    for (const answer of await Promise.all([why(log), why(log, 'slow')])) {
      t.true(answer.selected > 0);
      t.deepEqual(
        [answer.differences, answer.period],
        [[], null],
        `${answer.question}, seed ${seed}`,
      );
    }
  }
  t.regex((await run(['why', 'failed'], shopLog())).stdout, /Nothing stands out/);
});

test('the size of an error page is no finding', async (t) => {
  const log = times(500, (n) => request(n % 9 ? { bytes: n } : { status: 500, bytes: 1400 }));
  for (const question of ['failed', 'status>=500'])
    t.deepEqual(claims(await why(log, question)), []);
});

test('finds that a param of one route is missing, and not what that route costs', async (t) => {
  const log = shopLog({
    plant(one, random) {
      if (one.method !== 'POST' || random() < 0.3) return;
      one.route = one.path = '/pay';
      if (random() < 0.8) one.params.card = 'visa';
      else fail(one);
    },
  });
  hasLines(t, (await why(log)).differences, [
    { field: 'route', value: '/pay' },
    { field: 'params.card', operator: 'absent', among: { value: '/pay' }, others_share: 0 },
  ]);
  t.regex(
    (await run(['why', 'failed'], log)).stdout,
    /params.card is absent, within route=\/pay: /,
  );
});

test('a finding about the items of a list can be asked as a condition', async (t) => {
  const items = [
    { sku: 'a', n: 1 },
    { sku: 'b', n: 9 },
  ];
  const log =
    request({ items, flags: ['beta', 'dark'] }) + times(2, () => request({ items: [items[0]] }));
  const counts = {
    'items.sku=b': 1,
    'items.sku!=b': 2,
    'items.n>5': 1,
    'items.length=1': 2,
    'items.0.sku=a': 3,
    'flags=dark': 1,
  };
  for (const [condition, selected] of Object.entries(counts))
    t.like(await why(log, condition), { selected }, condition);
});

test('says that tasks failed when it answers about requests', async (t) => {
  const log =
    request() +
    times(3, () => line({ msg: 'mail', task: 'mail', duration_ms: 5, error: 'bounced' }));
  t.regex((await run(['why', 'failed'], log)).stdout, /3 tasks failed as well, most often mail/);
  t.like(await why(log, 'failed', '--where', 'task=mail'), { of: 'task', selected: 3 });
});

test('names both halves of a cause, and a second cause', async (t) => {
  const log = shopLog({
    plant(one, random) {
      if (one.host === 'a' && one.params.cart.currency === 'USD') fail(one);
      if (random() < 0.005) one.user_id = 9;
      if (one.user_id === 9) fail(one);
    },
  });
  t.deepEqual(claims(await why(log)).sort(), ['host=a', 'params.cart.currency=USD', 'user_id=9']);
});

test('names two fields that it cannot tell apart, and says since when', async (t) => {
  const log = shopLog({
    plant(one, random, index) {
      Object.assign(
        one,
        index < 4000 ? { version: '1.4', build: 7 } : { version: '1.5', build: 8 },
      );
      if (index >= 4000 && random() < 0.3) fail(one);
    },
  });
  const answer = await why(log);
  t.deepEqual(claims(answer).sort(), ['build=8', 'version=1.5']);
  t.true(Math.abs(Date.parse(answer.period.from) - (START + 4000 * STEP_MS)) < 20_000);
});

test('prints shares that are weighted by sample_rate, with bars', async (t) => {
  const error = { type: 'Error', message: 'boom' };
  const log =
    times(100, (n) => request({ host: n < 90 ? 'c' : 'a', status: 500, level: 'error', error })) +
    times(100, () => request({ host: 'c', sample_rate: 0.5 })) +
    times(80, () => request({ host: 'a', sample_rate: 0.1 }));
  t.is(
    (await run(['why', 'failed'], log)).stdout,
    `100 of 1,100 requests (9.1%) failed.

█████████· ██········  host=c: 90% of failed, 20% of the others

SHARE  ERROR
 100%  Error: boom

1,100 requests, estimated by sample_rate from 280 request lines.
`,
  );
});

test('for slow requests, shows where the time went and which call grew', async (t) => {
  const log = shopLog({
    plant(one, random) {
      if (one.route === '/orders') repeatQuery(one, random() < 0.1 ? 80 : 1);
    },
  });
  const { time, calls, routes, differences } = await why(log, 'slow');
  t.deepEqual(
    time.map(({ field }) => field),
    ['duration_ms', 'db_ms', 'rest'],
  );
  hasLines(t, calls, [
    { name: 'select * from items where order_id = $1', others: { count: 1, ms: 7 } },
  ]);
  t.true(calls[0].selected.count > 70);
  t.is(routes[0].name, 'GET /orders');
  hasLines(t, differences, [{ field: 'db_count', operator: '>=' }]);
  t.regex(
    (await run(['why', 'slow'], log)).stdout,
    /Where the time went[^]*db_ms[^]*Calls that grew[^]*from items/,
  );
});

test('a route that always takes long has no slow requests', async (t) => {
  const log = times(400, (n) =>
    request(n % 10 ? {} : { route: '/export', duration_ms: 9000 + n, slow: true }),
  );
  t.like(await why(log, 'slow'), { selected: 0, others: 400 });
});

test('takes a condition, and leaves out what restates it', async (t) => {
  const log = shopLog({
    plant(one, random) {
      if (one.user_agent !== 'shop-ios/4.2' || random() < 0.5) return;
      Object.assign(one, { status: 429, error: { type: 'TooManyRequests', message: 'wait' } });
    },
  });
  t.deepEqual(claims(await why(log, 'status=429')), ['user_agent=shop-ios/4.2']);
  t.deepEqual(claims(await why(log, 'host=c')), ['region=east']);
});

test('a GraphQL error and an unfinished response are failures, and a 404 is none', async (t) => {
  const error = { type: 'Error', message: 'x' };
  const log = [
    { level: 'error', error },
    { status: 499, aborted: true },
    { status: 404, error },
    {},
  ];
  t.like(await why(log.map(request).join('')), { selected: 2, others: 2 });
});

test('asks about tasks when there are no requests', async (t) => {
  const task = (n) => ({ msg: 'mail', task: 'mail', duration_ms: 5, domain: `d${n % 7}` });
  const log = times(300, (n) =>
    line({ ...task(n), ...(n % 7 === 3 && { level: 'error', error: 'bounced' }) }),
  );
  t.like(await why(log), {
    of: 'task',
    selected: 43,
    differences: [{ field: 'domain', value: 'd3' }],
  });
  t.like(await why(log + request() + log), { of: 'request', selected: 0, others: 1 });
});

test('says so when none failed, or all', async (t) => {
  t.is((await run(['why', 'failed'], request())).stdout, 'None of 1 request failed.\n');
  t.regex((await run(['why', 'failed'], request({ status: 500 }))).stdout, /no other requests/);
});

test.serial(
  'finds a late cause in a small heap when every line has new keys and values',
  async (t) => {
    const log = shopLog({
      count: 40_000,
      plant(one, random, index) {
        for (const key of 'abcde') one.params[`${key}${index}`] = `${random()}`;
        one[`k${index}`] = index;
        if (index > 30_000 && random() < 0.01)
          fail(Object.assign(one, { user_id: 'late' }), `e${random()}`);
      },
    });
    const env = { NODE_OPTIONS: '--max-old-space-size=64' };
    const answer = JSON.parse((await run(['why', 'failed', '--json'], log, { env })).stdout);
    t.like(answer, {
      estimated: true,
      count: 40_000,
      differences: [{ field: 'user_id', value: 'late' }],
    });
    t.is((await run(['report'], log, { env })).code, 0);
  },
);

test('text from the log cannot control the terminal, and odd keys are only keys', async (t) => {
  const evil = '\x1b]0;x\x07\x9b2J';
  const log = times(200, (n) =>
    request(
      n % 4
        ? {}
        : {
            status: 500,
            error: { message: evil },
            params: JSON.parse(`{"__proto__":{"x":1}}`),
            [evil]: evil,
          },
    ),
  );
  t.notRegex((await run(['why', 'failed'], log)).stdout, /[\x07\x1b\x9b]/);
  t.deepEqual(claims(await why(log)).sort(), [`${evil}=${evil}`, 'params.__proto__.x=1']);
});
