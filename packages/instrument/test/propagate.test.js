import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Agent } from 'node:http';
import { log, logRequests } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import anyTest from 'ava';
import { clients, instrumented, listen } from './support.js';

const test = anyTest.serial;

const [TRACE, SPAN] = ['ab'.repeat(16), 'cd'.repeat(8)];
const IDS = { request_id: 'r-1', trace_id: TRACE, span_id: SPAN, user_id: 8 };
const SENT = { id: 'r-1', parent: `00-${TRACE}-${SPAN}-01` };

const echo = (t) =>
  listen(t, ({ url, headers }, response) => {
    if (url.startsWith('/to/')) response.writeHead(302, { location: `http://${url.slice(4)}` });
    response.end(JSON.stringify({ id: headers['x-request-id'], parent: headers.traceparent }));
  });

const heard = async (call, ids = IDS) => JSON.parse(await log.task('job', ids, call));

for (const [name, call] of Object.entries(clients)) {
  test(`${name}: the ids go to the listed hosts alone`, async (t) => {
    const { url, host } = await echo(t);
    instrumented(t);
    for (const [listed, expected] of [
      [host, SENT],
      ['127.0.0.1', SENT],
      ['*.0.0.1', SENT],
      [/^127\.0\.0\.\d$/g, SENT],
      ['127.0.0.1:1', {}],
      ['27.0.0.1', {}],
      ['*.127.0.0.1', {}],
    ]) {
      const undo = instrument({ propagate: [listed] });
      t.deepEqual(await heard(() => call(url)), expected, String(listed));
      undo();
    }
    t.deepEqual(await heard(() => call(url)), {});
  });

  test(`${name}: the application's own headers stay, and an unfit id is not sent`, async (t) => {
    const { url, host } = await echo(t);
    instrumented(t, { propagate: [host] });
    const headers = { 'X-Request-ID': 'mine', TraceParent: 'also mine' };
    t.deepEqual(await heard(() => call(url, { headers })), { id: 'mine', parent: 'also mine' });
    t.deepEqual(await heard(() => call(url), { request_id: 'a\r\nb: c', trace_id: 'x' }), {});
    t.deepEqual(JSON.parse(await call(url)), {});
  });

  test(`${name}: requests that share a connection each pass on their own ids`, async (t) => {
    const { url, host } = await echo(t);
    instrumented(t, { propagate: [host] });
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const front = await listen(
      t,
      logRequests(async (_, response) => response.end(await call(url, { agent }))),
    );
    await Promise.all(
      ['0', '1', '2', '3'].map(async (id) => {
        const parent = `00-${TRACE}-${SPAN}-0${id % 2}`;
        const headers = { 'x-request-id': id, traceparent: parent };
        t.deepEqual(JSON.parse(await clients.fetch(front.url, { headers })), { id, parent });
      }),
    );
  });
}

test('the ids follow a redirect to the same host, and not to another', async (t) => {
  const [listed, other] = [await echo(t), await echo(t)];
  instrumented(t, { propagate: [listed.host] });
  t.deepEqual(await heard(() => clients.fetch(`${listed.url}/to/${listed.host}`)), SENT);
  t.deepEqual(await heard(() => clients.fetch(`${listed.url}/to/${other.host}`)), {});
});

test('a Host header does not make a host a listed one', async (t) => {
  const { url } = await echo(t);
  instrumented(t, { propagate: ['stock.internal'] });
  const headers = { host: 'stock.internal' };
  t.deepEqual(await heard(() => clients['node:http'](url, { headers })), {});
});

test("a tracer's traceparent is the only one, even if the tracer listens last", async (t) => {
  const { url, host } = await echo(t);
  instrumented(t, { propagate: [host] });
  const tracer = ({ request }) => request.addHeader('traceparent', 'theirs');
  subscribe('undici:request:create', tracer);
  t.teardown(() => unsubscribe('undici:request:create', tracer));
  t.deepEqual(await heard(() => clients.fetch(url)), { id: 'r-1', parent: 'theirs' });
});

test('a wrong option is refused by name', (t) => {
  for (const host of ['https://stock', '*', '', 7]) {
    t.throws(() => instrument({ propagate: [host] }), { message: /propagate\[0\] must be a host/ });
  }
  t.throws(() => instrument({ propogate: [] }), { message: /propogate is not an option/ });
  t.throws(() => instrument({ drivers: { pq: {} } }), { message: /drivers\.pq is not an option/ });
  t.throws(() => instrument({ drivers: { pg: {} } }), { message: /what the package pg exports/ });
});

for (const [name, call] of Object.entries(clients)) {
  test(`${name}: a trace's state and flags are passed on, also from a task`, async (t) => {
    const back = await listen(t, ({ headers }, response) =>
      response.end(`${headers.traceparent?.slice(-2)} ${headers.tracestate}`),
    );
    instrumented(t, { propagate: [back.host] });
    const works = {
      '/': () => call(back.url),
      '/task': () => log.task('inner', () => call(back.url)),
      '/own': () => call(back.url, { headers: { traceparent: `00-${SPAN + SPAN}-${SPAN}-00` } }),
      '/other': () => log.run({ trace_id: SPAN + SPAN }, () => call(back.url)),
    };
    const front = await listen(
      t,
      logRequests(async ({ url }, response) => response.end(await works[url]())),
    );
    const tracestate = 'shop=7a,vendor@eu=x:1';
    for (const [path, flags, expected] of [
      ['/', '03', `03 ${tracestate}`],
      ['/', '02', `02 ${tracestate}`],
      ['/', 'f1', `01 ${tracestate}`],
      ['/task', '03', `03 ${tracestate}`],
      ['/own', '03', '00 undefined'],
      ['/other', '03', '01 undefined'],
    ]) {
      const headers = { traceparent: `00-${TRACE}-${SPAN}-${flags}`, tracestate };
      t.is(await clients.fetch(front.url + path, { headers }), expected, path);
    }
  });
}
