import test from 'ava';
import { hasLines, parseLines } from '../../../test/support/lines.js';
import { folder, request, run, stats, times } from './_command.js';

const TIME = '2026-03-01T12:00:00.000Z';
const FRAMES = '\n    at pay (/srv/shop/cart.js:4:2)';

const json = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');
const read = async (log) => parseLines((await run(['pretty', '--json'], log)).stdout);
const shown = async (log) => (await run(['pretty'], log)).stdout;

const ERRORS = [
  [{ error: 'no answer', stack: `Error: no answer${FRAMES}` }, /Error: no answer\n +at pay/],
  [{ error: 'no answer', stack: `Error: reset${FRAMES}` }, /Error: reset.*no answer.*\n +at pay/],
  [{ stack: `TypeError: cart is undefined${FRAMES}` }, /TypeError: cart is undefined\n +at pay/],
  [{ error: { code: 7 }, stack: `RangeError: far${FRAMES}` }, /RangeError: far code=7\n +at pay/],
  [{ cause: { stack: `Error: deep${FRAMES}` }, error: 'outer' }, /outer[^]*Error: deep\n +at pay/],
  [{ stack: 'checkout > pay' }, /checkout > pay/],
];

for (const [fields, expected] of ERRORS) {
  test(`shows the message and all of the error of ${JSON.stringify(fields)}`, async (t) => {
    const text = await shown(
      json(Object.assign({ level: 'error', message: 'Checkout failed' }, fields)),
    );
    t.regex(text, /ERROR Checkout failed/);
    t.regex(text, expected);
  });
}

test('no value of a line is dropped, even if its name is taken', async (t) => {
  const text = await shown(
    json({
      level: 30,
      time: 'noon#1',
      msg: 'GET /a took long#2',
      message: 'second#3',
      path: 'file#4',
      req: { method: 'GET', url: '/a', remotePort: 'port#5' },
      res: { statusCode: 200, headers: { etag: 'tag#6' } },
      responseTime: 5,
    }),
  );
  t.is(text.match(/#\d/g).sort().join(''), '#1#2#3#4#5#6');
});

test("each of other loggers' levels has its nearest", async (t) => {
  const nearest = {
    debug: ['silly', 'verbose', 'TRACE', 'FINE', 10, 7],
    info: ['http', 'log', 'Information', 'success', 'audit', 35, '30'],
    warning: ['warn', 'WARNING', '\x1b[33mwarn\x1b[39m', 4],
    error: ['err', 'SEVERE', 50],
    critical: ['crit', 'fatal', 'panic', 70],
    emergency: ['emerg', 0],
  };
  const pairs = Object.entries(nearest).flatMap(([ours, all]) => all.map((level) => [ours, level]));
  const lines = await read(json(...pairs.map(([, level]) => ({ level, message: 'hello' }))));
  t.deepEqual(
    lines.map(({ level }) => level),
    pairs.map(([ours]) => ours),
  );
  t.is(lines.filter((one) => one._level === 'audit').length, 1);
});

const SERVED = {
  method: 'GET',
  path: '/orders/7',
  route: '/orders/:id',
  status: 503,
  duration_ms: 1500,
};
const SHAPES = {
  'a message that is an object': {
    level: 'info',
    message: { method: 'GET', url: '/orders/7', status: 503, duration: '1500ms' },
  },
  'seconds as text': {
    level: 'INFO',
    time: TIME,
    http: { verb: 'get', uri: '/orders/7', code: 1, status_code: '503', elapsed: '1.5s' },
  },
  'a unit in the key': {
    severity: 'INFO',
    ts: 1772366400,
    httpMethod: 'GET',
    endpoint: '/orders/7',
    responseStatus: 503,
    latencyUs: 1.5e6,
  },
  "nginx's JSON": {
    request_method: 'GET',
    request_uri: '/orders/7',
    status: '503',
    request_time: '1.500',
  },
  "Google's request log": {
    timestamp: TIME,
    httpRequest: {
      requestMethod: 'GET',
      requestUrl: 'https://shop.example/orders/7',
      status: 503,
      latency: '1.5s',
      remoteIp: '::1',
    },
  },
  "pino's line in Google's jsonPayload": {
    timestamp: TIME,
    severity: 'INFO',
    jsonPayload: {
      level: 30,
      req: { method: 'GET', url: '/orders/7' },
      res: { statusCode: 503 },
      responseTime: 1500,
    },
  },
  "canonlog's line in Google's jsonPayload": {
    timestamp: TIME,
    jsonPayload: JSON.parse(request(SERVED)),
  },
  'the gcp preset, as Google gives it back': {
    timestamp: TIME,
    severity: 'ERROR',
    httpRequest: { requestMethod: 'GET', requestUrl: '/orders/7', status: 503, latency: '1.500s' },
    jsonPayload: { message: 'GET /orders/:id 503', route: '/orders/:id' },
  },
  "Google's textPayload": { timestamp: TIME, textPayload: 'GET /orders/7 503 12 - 1500.000 ms' },
  "a search's hit": { _index: 'logs', _id: 'a', _source: JSON.parse(request(SERVED)) },
  "a search's reply": { took: 3, hits: { hits: [{ _source: JSON.parse(request(SERVED)) }] } },
};

for (const [name, object] of Object.entries(SHAPES)) {
  test(`finds the request in ${name}`, async (t) => {
    hasLines(t, await read(json(object)), [SERVED]);
    t.like(await stats(json(object)), { count: 1, skipped: 0 });
  });
}

test('a call to another service is no request, wherever in the line it is', async (t) => {
  const call = { method: 'GET', url: '/rates', status: 200, duration: 5 };
  const others = json(
    ...['upstream', 'body', 'err'].map((key) => ({ level: 30, time: 1, [key]: call })),
  );
  t.like(await stats(others + request()), { count: 1, lines: { other: 3 } });
});

const COMBINED =
  '203.0.113.9 - ann [01/Mar/2026:13:00:00 +0100] "GET /orders/7?a=1&a=2 HTTP/2.0" 503 12 "-" "curl/8.5.0"';

test("reads nginx's combined format, and what people add to it", async (t) => {
  const log = [
    COMBINED,
    `web-1  | ${COMBINED} "10.0.0.1"`,
    `${COMBINED} rt=0.007`,
    `${COMBINED} 2.5 ms`,
  ];
  const fields = {
    time: TIME,
    level: 'error',
    route: '/orders/:id',
    status: 503,
    ip: '203.0.113.9',
    user_id: 'ann',
    bytes: 12,
    user_agent: 'curl/8.5.0',
    params: { a: ['1', '2'] },
  };
  hasLines(t, await read(log.join('\n')), [
    { ...fields, duration_ms: undefined },
    { ...fields, extra: '"10.0.0.1"' },
    { ...fields, duration_ms: 7 },
    { ...fields, duration_ms: 2.5 },
  ]);
});

test('a log without durations has counts and errors, and says what it lacks', async (t) => {
  const log = times(
    30,
    (n) => `${n % 3 ? COMBINED.replace('503', '200').replace('ann', 'bob') : COMBINED}\n`,
  );
  t.like(await stats(log), {
    routes: [{ count: 30, errors: 10, p50: null, max: null }],
    slowest: [],
  });
  t.regex((await run(['why', 'failed'], log)).stdout, /user_id=ann/);
  for (const args of [['stats'], ['why', 'slow'], ['report'], ['compare', '--by', 'user_id']]) {
    const { stdout } = await run(args, log);
    t.regex(stdout, /have no duration/);
    t.notRegex(stdout.replace(/<script>[^]*/, ''), /NaN|Infinity|undefined/);
  }
});

test("a line of morgan's without a status is an aborted request", async (t) => {
  t.like(await stats('GET /slow - - - - ms\nGET /slow - - ms - -\n'), { routes: [{ aborts: 2 }] });
});

test('whatever is printed of other text is scrubbed', async (t) => {
  const secret = ['hunter', '2-plant'].join('');
  const log =
    `connecting to postgres://shop:${secret}@db/shop\n` +
    json(
      { unknown: { password: secret } },
      { level: 30, time: 1, msg: 'signed in', body: { password: secret } },
    ) +
    `time=${TIME} level=INFO msg=hello api_key=${secret}\n`;
  const text = await shown(log);
  t.is(text.match(/\[FILTERED\]/g).length, 4);
  t.false(text.includes(secret));
});

test('a request counts once if two loggers wrote it, and twice if it came twice', async (t) => {
  const at = (n) => Date.parse(TIME) + n * 300;
  const ours = (n) =>
    request({ time: new Date(at(n)).toISOString(), path: `/orders/${n % 2}`, db_ms: 5 });
  const theirs = (n) =>
    json({
      level: 30,
      time: at(n) + 2,
      req: { method: 'GET', url: `/orders/${n % 2}` },
      res: { statusCode: 200 },
      responseTime: 10,
    });
  const once = { count: 180, duplicates: 180, routes: [{ db_share: 0.5 }] };
  t.like(await stats(times(180, (n) => (n % 3 ? ours(n) + theirs(n) : theirs(n) + ours(n)))), once);
  const path = folder(t, { ours: times(180, ours), theirs: times(180, theirs) });
  t.like(await stats('', path('ours'), path('theirs')), once);
  t.like(await stats('', path('theirs'), path('ours')), once);
  t.like(await stats(times(3000, theirs) + times(100, (n) => ours(3010 + n))), {
    count: 3100,
    duplicates: 0,
  });
});

test("a line that only looks like canonlog's is scrubbed, and its request is read", async (t) => {
  const req = { method: 'GET', url: '/a?token=abc123' };
  const log = json(
    { time: TIME, level: 'info', msg: 'done', req, res: { statusCode: 200 }, responseTime: 3 },
    { msg: 'login', time: TIME, level: 'info', password: 'abc123' },
    { time: TIME, level: 'info', msg: 'own', err: 'kept as it is' },
  );
  hasLines(t, await read(log), [
    { path: '/a', status: 200, duration_ms: 3, params: { token: '[FILTERED]' } },
    { msg: 'login', password: '[FILTERED]' },
    { err: 'kept as it is' },
  ]);
});

test("nginx's 499 is an abort, and a log without durations cannot say what was slow", async (t) => {
  const log = `203.0.113.9 - - [01/Mar/2026:12:00:00 +0000] "GET /a HTTP/1.1" 499 0 "-" "a \\"q\\" b"\n`;
  hasLines(t, await read(log), [{ aborted: true, user_agent: 'a \\"q\\" b', extra: undefined }]);
  t.regex((await run(['why', 'failed'], log)).stdout, /^1 of 1 request /);
  t.regex((await run(['why', 'slow'], log)).stdout, /^The log cannot tell[^]*has no duration/);
});

test("Caddy's durations are in seconds", async (t) => {
  const request = { method: 'GET', uri: '/a' };
  const line = { level: 'info', ts: 1_772_366_400, logger: 'http.log.access.log0', request };
  hasLines(t, await read(json({ ...line, duration: 0.25, status: 200 })), [{ duration_ms: 250 }]);
});
