import test from 'ava';
import fc from 'fast-check';
import { hasLines } from '../../../test/support/lines.js';
import { line, request, run, stats, times } from './_command.js';

test('groups by method and route, the most time first, and counts 5xx as errors', async (t) => {
  const { routes, count } = await stats(
    request({ method: 'POST', duration_ms: 20 }) +
      [200, 404, 499, 503].map((status) => request({ status, duration_ms: 20 })).join(''),
  );
  t.is(count, 5);
  t.is(routes.length, 2);
  t.deepEqual(routes[0], {
    method: 'GET',
    route: '/orders/:id',
    count: 4,
    errors: 1,
    error_rate: 0.25,
    p50: 20,
    p95: 20,
    p99: 20,
    max: 20,
    total_ms: 80,
    time_share: 0.8,
    histogram: [0, 0, 0, 4, 0, 0, 0, 0, 0, 0],
  });
  t.like(routes[1], { method: 'POST', count: 1, errors: 0, time_share: 0.2 });
});

test('percentiles are within 1% of the nearest rank, weighted by sample_rate', async (t) => {
  const sample = fc.record({
    duration_ms: fc.double({ min: -9, max: 15, noNaN: true }).map((x) => +Math.exp(x).toFixed(3)),
    sample_rate: fc.constantFrom(undefined, 1, 0.5, 0.1),
  });
  const sets = fc.sample(fc.array(sample, { minLength: 1, maxLength: 200, size: 'max' }), {
    seed: 1,
    numRuns: 100,
  });
  const { routes } = await stats(
    sets.flatMap((set, index) => set.map((one) => request({ ...one, route: `${index}` }))).join(''),
  );
  t.is(routes.length, sets.length);
  for (const row of routes) {
    const exact = sets[row.route]
      .flatMap((one) => Array(1 / (one.sample_rate ?? 1)).fill(one.duration_ms))
      .sort((a, b) => a - b);
    t.is(row.count, exact.length);
    for (const rank of [50, 95, 99]) {
      const expected = exact[Math.ceil((rank * exact.length) / 100) - 1];
      t.true(Math.abs(row[`p${rank}`] - expected) <= expected / 100, `${expected}, p${rank}`);
    }
  }
});

test('the error rate counts sampled successes at their weight', async (t) => {
  const log =
    times(9, () => request({ sample_rate: 0.1 })) + times(10, () => request({ status: 500 }));
  t.like(await stats(log), {
    sampled: true,
    routes: [{ count: 100, errors: 10, error_rate: 0.1 }],
  });
  t.regex((await run(['stats'], log)).stdout, /100 requests, estimated .* from 19 request lines/);
});

test('impossible rates count once, and extreme durations are taken', async (t) => {
  const rates = [0, -1, 7, 1e-320, 'half', null].map((sample_rate) => request({ sample_rate }));
  const durations = [0, 1e-300, 1e300].map((duration_ms) => request({ duration_ms }));
  t.like(await stats([...rates, ...durations].join('')), { routes: [{ count: 9, max: 1e300 }] });
});

test('lines without a route are grouped by their folded paths, but 404s share a row', async (t) => {
  const paths = ['7', '6947bc8d3f6d7a0fda5b6a2f', '38bec40c-1c2d-4e5f-8a9b-0c1d2e3f4a5b', 'new'];
  const log =
    paths.map((id) => request({ route: undefined, path: `/v2/orders/${id}/items` })).join('') +
    times(2, (n) => request({ route: undefined, path: `/wp-${n}.php`, status: 404 }));
  hasLines(t, (await stats(log)).routes, [
    { route: '/v2/orders/:id/items', count: 3 },
    { route: null, count: 2 },
    { route: '/v2/orders/new/items', count: 1 },
  ]);
  t.like(await stats(log, '--where', 'route=/v2/orders/:id/items'), { count: 3 });
});

test('the wait for a connection and blocked time are shares of their own', async (t) => {
  const log = request({ duration_ms: 2000, db_ms: 20, db_wait_ms: 1500, blocked_ms: 400 });
  t.like(await stats(log), {
    routes: [{ db_share: 0.01, db_wait_share: 0.75, blocked_share: 0.2 }],
  });
  t.regex((await run(['stats'], log)).stdout, /DB +DB WAIT +BLOCKED.*\n.* 1% +75% +20% /);
});

test('a stream is not among the slowest, nor an error that a 200 got over among the errors', async (t) => {
  const error = (message) => ({ type: 'Error', message });
  const { slowest, errors } = await stats(
    request({ request_id: 'events', duration_ms: 60_000, headers_ms: 2 }) +
      request({ request_id: 'socket', duration_ms: 60_000, status: 101 }) +
      request({ request_id: 'export', duration_ms: 900, headers_ms: 2, db_ms: 800 }) +
      request({ request_id: 'fine', error: error('cache miss') }) +
      request({ request_id: 'part', duration_ms: 5, failed: true, error: error('one of three') }),
  );
  t.deepEqual(
    slowest.map((one) => one.request_id),
    ['export', 'fine', 'part'],
  );
  hasLines(t, errors, [{ message: 'one of three' }]);
});

test('groups JSON-RPC by method and tool, and counts failures beside the 5xx', async (t) => {
  const call = (tool, fields) =>
    request({ route: '/mcp', rpc: { method: 'tools/call', tool }, ...fields });
  const log = call('search') + call('search', { failed: true }) + call('add');
  const result = await stats(log);
  hasLines(t, result.routes, [{ count: 3, errors: 0, failed: 1 }]);
  hasLines(t, result.rpc, [
    { method: 'tools/call', tool: 'search', count: 2, errors: 1 },
    { method: 'tools/call', tool: 'add', count: 1, errors: 0 },
  ]);
  t.regex(
    (await run(['stats'], log)).stdout,
    /FAILED.*\n.*0.0% +33.3%[^]*tools\/call +search +2 +50.0%/,
  );
});

test('tasks and other lines are not requests, whatever they have nested', async (t) => {
  const inner = { method: 'PUT', path: '/x', route: '/x', status: 500, duration_ms: 9 };
  const result = await stats(
    request({ params: inner, note: JSON.stringify(inner) }) +
      line({ task: 'mail', duration_ms: 5 }) +
      line({ upstream: inner }),
  );
  t.like(result, { count: 1, lines: { other: 2 }, routes: [{ method: 'GET', errors: 0 }] });
});

test("drop notices are summed, and a user's field called dropped is not one", async (t) => {
  const notice = (dropped) => line({ level: 'warning', module: 'canonlog', dropped });
  const log = request() + notice(1000) + notice(234) + line({ dropped: 7 });
  t.is((await stats(log)).dropped, 1234);
  t.regex((await run(['stats'], log)).stdout, /dropped 1,234 lines/);
  t.notRegex((await run(['stats'], request())).stdout, /dropped/);
});

test('lists the most frequent errors and the slowest requests with their ids', async (t) => {
  const error = { type: 'TimeoutError', message: 'no answer', stack: 'at x' };
  const log =
    request({ status: 502, request_id: 'bare' }) +
    times(2, (n) => request({ status: 500, error, request_id: `e${n}` })) +
    times(30, (n) =>
      request({ duration_ms: 100 + ((n * 7) % 30), request_id: `s${(n * 7) % 30}` }),
    );
  const { errors, slowest } = await stats(log);
  t.deepEqual(errors, [
    { type: 'TimeoutError', message: 'no answer', count: 2, request_id: 'e1' },
    { type: 'HTTP 502', message: 'GET /orders/:id', count: 1, request_id: 'bare' },
  ]);
  t.deepEqual(
    slowest.map((one) => one.request_id),
    [29, 28, 27, 26, 25, 24, 23, 22, 21, 20].map((n) => `s${n}`),
  );
});

test('prints a table', async (t) => {
  const error = { type: 'Error', message: 'boom' };
  const log = request() + request({ status: 500, duration_ms: 1500, request_id: 'r2', error });
  t.is(
    (await run(['stats'], `${log}Listening\n\n`)).stdout,
    `METHOD  ROUTE        COUNT  ERRORS   P50   P95   P99    TIME  1ms    10s
GET     /orders/:id      2   50.0%  10ms  1.5s  1.5s  100.0%  ··█····█··

Most frequent errors
COUNT  ERROR        LAST REQUEST ID
    1  Error: boom  r2

Slowest requests
DURATION  REQUEST        STATUS  REQUEST ID
    1.5s  GET /orders/7     500  r2
    10ms  GET /orders/7     200  r1

2 requests.
Skipped 1 line torn or not in canonlog's format; first at stdin:3.
Skipped 1 empty line.
`,
  );
});

test('text from the log cannot control the terminal', async (t) => {
  const evil = '\x1b]0;x\x07\x9b2J';
  const fields = { route: evil, path: evil, request_id: evil, error: { message: evil } };
  for (const args of [['stats'], ['stats', '--json']]) {
    const { stdout } = await run(args, request(fields));
    t.regex(stdout, /2J/);
    t.notRegex(stdout, /[\x07\x1b\x9b]/);
  }
  t.is((await stats(request(fields))).routes[0].route, evil);
});

test('--by groups by other fields', async (t) => {
  const log =
    times(2, () => request({ user_id: 8, count: 'x', params: { org: 'north' } })) + request();
  hasLines(t, (await stats(log, '--by', 'user_id')).routes, [
    { user_id: 8, count: 2 },
    { user_id: null, count: 1 },
  ]);
  hasLines(t, (await stats(log, '--by', 'params.org,count')).routes, [
    { 'params.org': 'north', _count: 'x', count: 2 },
    { 'params.org': null, _count: null, count: 1 },
  ]);
  t.regex((await run(['stats', '--by', 'usr_id'], log)).stderr, /no request line has .*usr_id/);
});

test('filters apply, and what they leave out is counted', async (t) => {
  const log = request({ user_id: 1 }) + times(2, () => request({ user_id: 2 }));
  t.like(await stats(log, '--where', 'user_id=2'), { count: 2, lines: { filtered: 1 } });
  const none = await run(['stats', '--where', 'user_id=3'], log);
  t.is(none.code, 1);
  t.regex(none.stderr, /filters left out 3 request lines/);
});

test('groups past the limit are added up in one marked row', async (t) => {
  const log = times(10_050, (user_id) => request({ user_id })) + request({ user_id: 0 });
  const { routes, count } = await stats(log, '--by', 'user_id');
  t.is(count, 10_051);
  t.is(routes.length, 10_001);
  t.like(routes[0], { user_id: 0, count: 2 });
  t.like(routes.at(-1), { user_id: null, overflow: true, count: 50 });
  t.regex((await run(['stats', '--by', 'user_id'], log)).stdout, /first 10,000 .* \(others\)/);
});

test('a frequent error is found after and among thousands of distinct ones', async (t) => {
  const failed = (message) => request({ status: 500, error: { type: 'Error', message } });
  const result = await stats(
    times(8000, (n) => failed(n >= 4000 && n % 10 === 0 ? 'late' : `order ${n}`)),
  );
  t.like(result, { errors_pruned: true, errors: [{ message: 'late', count: 400 }] });
});

test('long values are cut, with a mark', async (t) => {
  const { routes } = await stats(request({ route: 'x'.repeat(5000) }));
  t.is(routes[0].route, `${'x'.repeat(299)}…`);
});

test('takes the lines that JSON.parse takes, and reads the same values', async (t) => {
  const seeded = { seed: 2, numRuns: 6000 };
  const value = fc.oneof(
    fc.json({ maxDepth: 3, stringUnit: 'binary' }),
    fc.json({ maxDepth: 2 }),
    fc.stringMatching(/^-?\d{1,10}(\.\d{0,9})?([eE][+-]?\d)?$/),
    fc.constantFrom('"\\u00e9\\/"', '"\\u00g9"', '"\\x"', '[ 1 , { "a" : [ ] } ]', '[1,]', '{"a"}'),
  );
  const key = fc.constantFrom('"v":', '"\\u0076":', ' "v"\t: ', '"v":0,"v":', '"w":', '"é":');
  const edit = fc.option(
    fc.tuple(fc.nat(), fc.constantFrom('', ...'"\\{}[],: \t\x010.e-'.split(''))),
    {
      freq: 2,
    },
  );
  const lines = fc.sample(fc.tuple(key, value, edit), seeded).map(([name, json, change], id) => {
    const tail = Array.from(`${name}${json}}`);
    if (change) tail[change[0] % tail.length] = change[1];
    return `${request({ id }).slice(0, -2)},${tail.join('')}`;
  });

  const expected = lines.flatMap((text) => {
    try {
      const { id, v = null } = JSON.parse(text);
      const label = v !== null && typeof v === 'object' ? JSON.stringify(v) : v;
      return [JSON.stringify([id, typeof label === 'string' ? label.slice(0, 250) : label])];
    } catch {
      return [];
    }
  });
  const { routes, skipped } = await stats(lines.join('\n'), '--by', 'id,v');
  t.true(expected.length > 1000 && skipped > 1000);
  t.deepEqual(
    routes.map(({ id, v }) => JSON.stringify([id, typeof v === 'string' ? v.slice(0, 250) : v])),
    expected,
  );
  t.is(skipped, lines.length - expected.length);
});

test('gives the shares of the database, the cache and HTTP in the time of a route', async (t) => {
  const log =
    request({ duration_ms: 100, db_ms: 60, db_count: 6, http_ms: 10, sample_rate: 0.5 }) +
    request({ duration_ms: 200, cache_ms: 20 }) +
    request({ route: '/plain' });
  hasLines(t, (await stats(log)).routes, [
    { db_share: 0.3, cache_share: 0.05, http_share: 0.05, queries_per_request: 4 },
    { route: '/plain', db_share: undefined },
  ]);
  t.regex((await run(['stats'], log)).stdout, /TIME +DB +CACHE +HTTP.*\n.* 30% +5% +5% /);
});

test('sums up tasks, GraphQL operations and aborts', async (t) => {
  const task = (fields) => line({ msg: 'mail', task: 'mail', duration_ms: 5, ...fields });
  const graphql = { type: 'query', name: 'Orders' };
  const log =
    task() +
    task({ level: 'error', error: { type: 'Error', message: 'bounced' } }) +
    task({ msg: 'a line inside the task' }) +
    request({ graphql }) +
    request({ graphql, level: 'error' }) +
    ['client', 'client', 'server', undefined]
      .map((closed_by) => request({ status: 499, aborted: true, closed_by }))
      .join('');
  const result = await stats(log);
  hasLines(t, result.tasks, [{ task: 'mail', count: 2, errors: 1, p50: 5 }]);
  hasLines(t, result.graphql, [{ ...graphql, count: 2, errors: 1 }]);
  hasLines(t, result.routes, [{ count: 6, errors: 0, aborts: 4 }]);
  t.deepEqual(result.aborts, { client: 2, server: 1, exit: 0, unknown: 1 });
  const { stdout } = await run(['stats'], log);
  t.regex(
    stdout,
    /query +Orders +2 +50.0%[^]*mail +2 +50.0%[^]*4 requests aborted: 2 by the client, 1 by the server/,
  );
  t.like(await stats(task()), { count: 0, tasks: [{ count: 1 }] });
});

test('shows traffic over time, whatever the order and the precision of the lines', async (t) => {
  const at = (seconds) => new Date(Date.UTC(2026, 2, 1) + seconds * 1000).toISOString();
  const log =
    request({ time: '2026-03-01T01:59:59.999999+01:00', status: 500, sample_rate: 0.5 }) +
    times(1800, (n) => request({ time: at(1799 - n).replace('Z', n % 2 ? '999Z' : 'Z') })) +
    request({ time: 'yesterday' });
  const { traffic } = await stats(log);
  t.is(traffic.interval_ms, 60_000);
  t.deepEqual(
    traffic.periods.map(({ count }) => count),
    [...Array(30).fill(60), ...Array(29).fill(0), 2],
  );
  t.deepEqual(traffic.periods.at(-1), { time: at(59 * 60), count: 2, errors: 2 });
  t.regex(
    (await run(['stats'], log)).stdout,
    /per minute, from 2026-03-01 00:00:00\nrequests  █{30}·{29}▁/,
  );
});

test('finds the end of a string wherever in it a special byte stands', async (t) => {
  const texts = ['"', '\\', '\n', 'é', '\u00a2#', ']!'].flatMap((special) =>
    Array.from({ length: 9 }, (_, at) => `${'a'.repeat(at)}${special}${'b'.repeat(8 - at)}`),
  );
  const unescaped = times(9, (at) => request({ v: `${'a'.repeat(at)}@` }).replace('@', '\x01'));
  const log = times(3, () => texts.map((v) => request({ v })).join('')) + unescaped;
  const { routes, skipped } = await stats(log, '--by', 'v');
  t.deepEqual(
    routes.map(({ v, count }) => [v, count]),
    texts.map((v) => [v, 3]),
  );
  t.is(skipped, 9);
});

test('a job, a connection and a late line are no requests, whatever their fields', async (t) => {
  const call = {
    method: 'POST',
    path: '/hook',
    route: '/hook',
    ip: '10.0.0.1',
    status: 200,
    duration_ms: 3,
  };
  const job = { task: 'deliver', task_id: 't1', ...call };
  const log = [
    { msg: 'deliver', ...job },
    { msg: 'answered', ...job },
    { msg: 'answered', after_end: true, ...call },
    { msg: 'connection opened', path: '/chat', ip: '::1' },
    { msg: 'connection closed', duration_ms: 9000, messages: 1 },
    { msg: 'connection refused', duration_ms: 4, path: '/chat', ip: '::1', status: 401 },
  ];
  const result = await stats(request() + log.map(line).join(''));
  t.deepEqual([result.count, result.lines.other], [1, 6]);
  t.deepEqual(
    result.tasks.map(({ task, count }) => [task, count]),
    [['deliver', 1]],
  );
});
