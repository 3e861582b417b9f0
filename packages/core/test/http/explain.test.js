import { Agent } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logRequests } from '@canonlog/core';
import ava from 'ava';
import { serve } from '../../../../test/requests/serve.js';
import { hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';

/** Answers with the status that ends the path, or 200. `visit` resolves once the line is decided. */
async function start(t, options, work = async () => {}, settings = {}) {
  let closed = 0;
  let sent = 0;
  const handler = logRequests(async (req, res) => {
    res.on('close', () => closed++);
    await work(req, res);
    res.writeHead(Number(/(?<=\/)\d{3}$/.exec(req.url)?.[0] ?? 200)).end();
  }, options);
  const served = await serve(t, handler, settings);
  const agent = new Agent({ keepAlive: true });
  async function visit(path, headers, method = 'GET') {
    const before = served.output.texts.length;
    sent++;
    await served.send(path, { agent, headers, method });
    await until(() => closed >= sent);
    return served.output.texts.slice(before).map((text) => JSON.parse(text));
  }
  return { ...served, visit };
}

const messages = (lines) => lines.map(({ msg }) => msg);

test('log.time and log.count add up on the line of their own request', async (t) => {
  let inside = 0;
  async function query() {
    const start = performance.now();
    await delay(5);
    inside += performance.now() - start;
  }
  const { visit } = await start(t, {}, async (req) => {
    if (req.url === '/idle') return;
    await Promise.all([log.time('db', query), log.run({ step: 2 }, () => log.time('db', query))]);
    await log.time('mail', () => Promise.reject(new Error('down'))).catch(() => {});
    log.count('hits');
    log.count('hits', 2);
    log.count('bytes', 9);
    log.info('inside');
  });
  const [inner, line] = await visit('/');
  t.like(line, { db_count: 2, mail_count: 1, hits: 3, bytes: 0, _bytes: 9 });
  t.true(line.db_ms >= inside - 0.001);
  t.false('hits' in inner);
  hasLines(t, await visit('/idle'), [{ hits: undefined, db_ms: undefined }]);
});

test('a valid traceparent is on every line, and any other on none', async (t) => {
  const { visit } = await start(t, {}, () => log.info('inside'));
  const ids = { trace_id: TRACE, span_id: SPAN };
  for (const traceparent of [`00-${TRACE}-${SPAN}-01`, `01-${TRACE}-${SPAN}-00-more`]) {
    hasLines(t, await visit('/', { traceparent }), [ids, ids]);
  }
  for (const traceparent of [
    `ff-${TRACE}-${SPAN}-01`,
    `00-${TRACE}-${SPAN}-01-more`,
    `00-${TRACE.toUpperCase()}-${SPAN}-01`,
    `00-${'0'.repeat(32)}-${SPAN}-01`,
    `00-${TRACE}-${'0'.repeat(16)}-01`,
    `00-${TRACE}-${SPAN}`,
  ]) {
    const none = { trace_id: undefined, span_id: undefined };
    hasLines(t, await visit('/', { traceparent }), [none, none], traceparent);
  }
});

test('held lines are written as they were logged, and only for a failure', async (t) => {
  let loggedBy;
  const { visit } = await start(t, { debugOnError: true }, async () => {
    const cart = { items: 1, password: 'hunter2' };
    log.debug('held', { cart });
    loggedBy = Date.now();
    cart.items = 2;
    await delay(10);
    log.info('plain');
  });
  t.deepEqual(messages(await visit('/')), ['plain', 'GET / 200']);
  t.deepEqual(messages(await visit('/404')), ['plain', 'GET /404 404']);
  const [, held, line] = await visit('/500');
  t.like(held, { level: 'debug', msg: 'held', request_id: line.request_id });
  t.deepEqual(held.cart, { items: 1, password: '[FILTERED]' });
  t.true(Date.parse(held.time) <= loggedBy);
});

test("a task's debug lines are held for its request, until that ends", async (t) => {
  let resume, late;
  const work = async () => {
    await log.task('outer', () => log.task('inner', () => log.debug('held')));
    late = log.task('late', async () => {
      await new Promise((resolve) => (resume = resolve));
      return log.enabled('debug');
    });
  };
  const { visit } = await start(t, { debugOnError: true }, work, { level: 'warning' });
  t.deepEqual(await visit('/'), []);
  resume();
  t.false(await late);
  const lines = await visit('/500');
  resume();
  t.deepEqual(messages(lines), ['held', 'GET /500 500']);
  t.like(lines[0], { task: 'inner', request_id: lines[1].request_id });
});

test('a slow request is marked, and gets its held lines whatever the level', async (t) => {
  const work = () => (log.debug('held'), delay(10));
  const slow = await start(t, { debugOnError: true, slow: 5 }, work, { level: 'warning' });
  hasLines(t, await slow.visit('/'), [{ msg: 'held' }, { level: 'info', slow: true }]);
  const quick = await start(t, { debugOnError: true, slow: 600_000 }, work);
  hasLines(t, await quick.visit('/'), [{ status: 200, slow: undefined }]);
});

test("a request's buffer keeps the newest lines, and counts the rest", async (t) => {
  const { visit } = await start(t, { debugOnError: { bytes: '2KB' } }, () => {
    for (let index = 0; index < 100; index++) log.debug('held', { index });
  });
  const lines = await visit('/500');
  const { debug_dropped: dropped } = lines.pop();
  t.true(dropped > 0 && lines.length > 0);
  t.deepEqual(
    lines.map(({ index }) => index),
    [...Array(100).keys()].slice(dropped),
  );
});

test('all buffers share a limit, and a request that ends gives its share back', async (t) => {
  let release;
  const { send, lines } = await start(t, { debugOnError: { totalBytes: 3000 } }, (req) => {
    log.debug('x'.repeat(2000));
    if (req.url === '/hog') return new Promise((resolve) => (release = resolve));
  });
  const hog = send('/hog');
  await until(() => release);
  await send('/500');
  release();
  await hog;
  await lines(2);
  await send('/500');
  hasLines(t, await lines(3), [
    { debug_dropped: 1 },
    { path: '/hog' },
    { debug_dropped: undefined },
  ]);
});

test('a silenced request holds nothing, and debug lines outside requests stay off', async (t) => {
  const { visit, output } = await start(t, { debugOnError: true }, () => {
    log.setLevel('none');
    log.debug('held');
  });
  log.debug('outside');
  await visit('/500');
  t.deepEqual(output.texts, []);
});

test('sampling keeps its share, and two services keep the same requests', async (t) => {
  async function kept(sample, headersFor) {
    const { visit } = await start(t, { sample });
    const indexes = [];
    for (let index = 0; index < 300; index++) {
      const [line] = await visit('/', headersFor(index));
      if (line?.sample_rate === sample) indexes.push(index);
    }
    return indexes;
  }
  const byId = (index) => ({ 'x-request-id': `edge-${index}` });
  const [tenth, half] = [await kept(0.1, byId), await kept(0.5, byId)];
  t.true(tenth.length > 15 && tenth.length < 45 && half.length > 120 && half.length < 180);
  t.true(tenth.every((index) => half.includes(index)));

  // Each service makes request ids of its own here, so only the trace can make them agree.
  const byTrace = (index) => ({
    traceparent: `00-${String(index + 1).padStart(32, '0')}-${SPAN}-01`,
  });
  const traced = await kept(0.1, byTrace);
  t.true(traced.length > 15);
  t.deepEqual(await kept(0.1, byTrace), traced);
});

test('sampling never drops the failed or the slow, which have no rate', async (t) => {
  const { visit } = await start(t, { sample: 0 });
  t.deepEqual(await visit('/'), []);
  hasLines(t, await visit('/500'), [{ status: 500, sample_rate: undefined }]);
  const slow = await start(t, { sample: 0, slow: 1 }, () => delay(5));
  hasLines(t, await slow.visit('/'), [{ slow: true, sample_rate: undefined }]);
});

test('the rate can go by method and route, by path, or by function', async (t) => {
  const sample = { 'POST /users/:id': 1, '/users/:id': 0, '/about': 1, '*': 0 };
  const { visit } = await start(t, { sample }, (req) => {
    if (req.url.startsWith('/users/')) req.route = '/users/:id';
  });
  const counts = [
    await visit('/users/7', {}, 'POST'),
    await visit('/users/7'),
    await visit('/about'),
    await visit('/other'),
  ];
  t.deepEqual(
    counts.map(({ length }) => length),
    [1, 0, 1, 0],
  );

  const chosen = await start(t, { sample: (req, { status }) => (status < 400 ? 0 : undefined) });
  t.deepEqual(messages([...(await chosen.visit('/')), ...(await chosen.visit('/404'))]), [
    'GET /404 404',
  ]);
});
