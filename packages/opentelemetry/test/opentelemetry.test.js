import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { json } from 'node:stream/consumers';
import test from 'ava';
import { trace } from '@opentelemetry/api';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import express from 'express';
import { configure, flush, log, logRequests, recordedRequest, stats } from '@canonlog/core';
import { logger } from '@canonlog/express';
import { instrument } from '@canonlog/instrument';
import { opentelemetry } from '@canonlog/opentelemetry';
import { collect, hasLines, until } from '../../../test/support/lines.js';
import { runProgram } from '../../../test/support/program.js';

new NodeTracerProvider().register();
const tracer = trace.getTracer('test');

async function listen(t, handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  t.teardown(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function plain({ intValue, arrayValue, kvlistValue, ...other }) {
  if (intValue !== undefined) return Number(intValue);
  if (arrayValue) return arrayValue.values.map(plain);
  return kvlistValue ? fields(kvlistValue.values) : Object.values(other)[0];
}

const fields = (pairs) => Object.fromEntries(pairs.map(({ key, value }) => [key, plain(value)]));

/** An OTLP receiver, and the records that it has been sent. */
async function receiver(t) {
  const records = [];
  const origin = await listen(t, async (request, response) => {
    const { resourceLogs } = await json(request);
    for (const record of resourceLogs[0].scopeLogs.flatMap((scope) => scope.logRecords)) {
      records.push({ ...record, body: plain(record.body), attributes: fields(record.attributes) });
    }
    response.end('{}');
  });
  return { records, url: `${origin}/v1/logs` };
}

const batch = (exporter, options) => new BatchLogRecordProcessor({ exporter, ...options });

async function start(t, settings, options, processorOf = batch) {
  const { records, url } = await receiver(t);
  const exporter = new OTLPLogExporter({ url, timeoutMillis: 60_000 });
  const provider = new LoggerProvider({ processors: [processorOf(exporter)] });
  const handlers = { otel: opentelemetry({ provider, ...options }) };
  const output = collect({ flushTimeout: 60_000, handlers, ...settings });
  t.teardown(() => configure({ handlers: { otel: null } }));
  return { records, output, provider };
}

test.serial('an event arrives with its severity, its own time and scrubbed fields', async (t) => {
  const { records } = await start(t, { level: 'debug' }, { level: 'info' });
  const levels = ['debug', 'info', 'notice', 'warning', 'error', 'critical', 'alert', 'emergency'];
  const given = { status: 'paid', card: { cvv: 1, tags: ['a'] }, user_id: 8, 'user.id': 'mine' };
  for (const level of levels) log.with({ time: 1_700_000_000_123.25 }).at(level, 'hello', given);
  t.true(await flush());
  t.deepEqual(
    records.map((record) => record.severityText),
    levels.slice(1),
  );
  t.deepEqual(
    records.map((record) => record.severityNumber),
    [9, 10, 13, 17, 18, 19, 21],
  );
  t.like(records[0], { body: 'hello', timeUnixNano: '1700000000123250000', traceId: undefined });
  t.deepEqual(records[0].attributes, {
    status: 'paid',
    card: { cvv: '[FILTERED]', tags: ['a'] },
    'user.id': '8',
    '_user.id': 'mine',
  });
});

test.serial("a number that does not fit OTLP's integers arrives as text", async (t) => {
  const { records } = await start(t);
  log.info('large', { most: Number.MAX_VALUE, params: { sums: [-1e19, 2 ** 53, 1.5] } });
  await flush();
  t.deepEqual(records[0].attributes, {
    most: '1.7976931348623157e+308',
    params: { sums: ['-10000000000000000000', 2 ** 53, 1.5] },
  });
});

test.serial("instrument()'s fields are carried, and a body's size by its convention", async (t) => {
  const { records, output } = await start(t);
  t.teardown(instrument());
  const app = express().use(logger(), (req, res) => res.end());
  const headers = { 'x-request-start': `t=${Date.now() - 500}` };
  await fetch(await listen(t, app), { method: 'POST', body: 'hello', headers });
  await until(() => output.lines.length === 1);
  await flush();
  t.true(output.lines[0].queue_ms > 0);
  t.like(records[0].attributes, {
    'http.request.body.size': 5,
    queue_ms: output.lines[0].queue_ms,
  });
});

test.serial('a request line has the names of the semantic conventions', async (t) => {
  const { records, output } = await start(t);
  const app = express()
    .set('env', 'test')
    .use(logger({ headers: ['x-tenant'] }))
    .all('/users/:id', () => {
      throw Object.assign(new RangeError('boom'), { code: 'E_BOOM' });
    });
  const url = `${await listen(t, app)}/users/7`;
  const [traceId, spanId] = ['ab'.repeat(16), 'cd'.repeat(8)];
  const headers = {
    traceparent: `00-${traceId}-${spanId}-01`,
    'user-agent': 'ava',
    'x-tenant': 'north',
  };
  await fetch(url, { headers });
  await once(send(url, { method: 'PURGE' }).end(), 'response');
  await until(() => output.lines.length === 2);
  await flush();

  const [line] = output.lines;
  t.like(records[0], { body: 'GET /users/:id 500', severityNumber: 17, traceId, spanId });
  t.deepEqual(records[0].attributes, {
    'http.request.method': 'GET',
    'url.path': '/users/7',
    'http.route': '/users/:id',
    'http.response.status_code': 500,
    'http.response.body.size': line.bytes,
    'http.request.header.x-tenant': ['north'],
    'client.address': '127.0.0.1',
    'user_agent.original': 'ava',
    'error.type': 'RangeError',
    'exception.type': 'RangeError',
    'exception.message': 'boom',
    'exception.stacktrace': line.error.stack,
    error_details: { code: 'E_BOOM' },
    request_id: line.request_id,
    duration_ms: line.duration_ms,
    params: { id: '7' },
  });
  t.like(records[1].attributes, {
    'http.request.method': '_OTHER',
    'http.request.method_original': 'PURGE',
  });
});

test.serial('lines and records follow the active span', async (t) => {
  const { records, output } = await start(t);
  const spans = {};
  const inSpan = (name, work) =>
    tracer.startActiveSpan(name, async (span) => {
      spans[name] = span.spanContext();
      await new Promise(setImmediate);
      await work();
      span.end();
    });
  await Promise.all([
    inSpan('outer', async () => {
      await inSpan('inner', () => log.info('inner'));
      await log.task('outer', () => inSpan('in task', () => log.info('in task')));
    }),
    inSpan('other', () => log.info('other')),
  ]);
  log.info('none');
  await flush();

  t.is(records.length, 5);
  for (const [index, { msg, trace_id, span_id }] of output.lines.entries()) {
    const { traceId, spanId } = spans[msg] ?? {};
    t.deepEqual([trace_id, span_id], [traceId, spanId]);
    t.like(records[index], { body: msg, traceId, spanId });
  }
});

test.serial("a request's span wins over its traceparent, and reaches a job", async (t) => {
  const { output } = await start(t);
  let span, carried;
  const app = express()
    .use((request, response, next) =>
      tracer.startActiveSpan('server', (own) => next(void (span = own))),
    )
    .use(logger(), (request, response) => response.json((carried = log.metadata())));
  const traceparent = `00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-01`;
  await fetch(await listen(t, app), { headers: { traceparent } });
  await until(() => output.lines.length);
  log.task('job', carried, () => {});
  const ids = { trace_id: span.spanContext().traceId, span_id: span.spanContext().spanId };
  hasLines(t, output.lines, [ids, ids]);
  await flush();
});

test.serial("a burst larger than the SDK's queue arrives whole and in order", async (t) => {
  const { records } = await start(t);
  const numbers = Array.from({ length: 6000 }, (_, number) => number);
  for (const number of numbers) log.info('burst', { number });
  t.true(await flush());
  t.is(records.map(({ attributes }) => attributes.number).join(), numbers.join());
});

const wrapped = (inner) => ({
  inner,
  onEmit: (record) => inner.onEmit(record),
  forceFlush: () => inner.forceFlush(),
});

for (const [kind, processorOf] of Object.entries({
  'a batch processor': batch,
  'a wrapped one': (exporter) => wrapped(batch(exporter)),
  'one with a small queue': (exporter) => batch(exporter, { maxQueueSize: 600 }),
})) {
  test.serial(`${kind} loses nothing while the application flushes it`, async (t) => {
    const { records, provider } = await start(t, {}, {}, processorOf);
    log.info('first');
    const own = provider.forceFlush();
    for (let number = 0; number < 5000; number++) log.info('burst', { number });
    t.true(await flush());
    t.is(records.length, 5001);
    t.like(stats().otel, { written: 5001, dropped: 0, failed: 0 });
    await own;
  });
}

test.serial("flush waits for a line that the application's flush came too early for", async (t) => {
  const { records, provider } = await start(t);
  log.info('first');
  void provider.forceFlush();
  log.info('second');
  t.true(await flush());
  hasLines(t, records, [{ body: 'first' }, { body: 'second' }]);
});

test.serial("two handlers and another logger share a provider's queue", async (t) => {
  const { records, provider } = await start(t);
  configure({ handlers: { second: opentelemetry({ provider }) } });
  t.teardown(() => configure({ handlers: { second: null } }));
  const other = provider.getLogger('other');
  for (let number = 0; number < 2000; number++) other.emit({ body: 'other' });
  for (let number = 0; number < 3000; number++) log.info('burst');
  t.true(await flush());
  t.is(records.length, 8000);
});

/** The record of one request. `target` is sent as it is. */
async function recordOf(t, handler, target = '/', headers = {}) {
  const { records, output } = await start(t);
  const origin = await listen(t, logRequests(handler));
  send(origin, { path: target, headers })
    .on('error', () => {})
    .end();
  await until(() => output.lines.length);
  await flush();
  return records[0];
}

const answer = (status, error) => (request, response) => {
  if (error) recordedRequest(request).fail(error);
  response.writeHead(status).end();
};

test.serial('no key that a client chooses makes the SDK drop params', async (t) => {
  const { attributes } = await recordOf(t, answer(200), '/?constructor=x&_constructor=y&page=2');
  t.deepEqual(attributes.params, { __constructor: 'x', _constructor: 'y', page: '2' });
});

test.serial('error.type is on the requests that failed, and on no others', async (t) => {
  const error = new RangeError('no');
  const types = async (handler) => {
    const { attributes } = await recordOf(t, handler);
    return [attributes['error.type'], attributes['exception.type']];
  };
  t.deepEqual(await types(answer(503)), ['503', undefined]);
  t.deepEqual(await types(answer(200, error)), [undefined, 'RangeError']);
  t.deepEqual(await types(answer(404, error)), [undefined, 'RangeError']);
  t.deepEqual(await types((request) => request.socket.destroy()), ['aborted', undefined]);
});

test.serial("a record's flags are those of the traceparent", async (t) => {
  const [traceId, spanId] = ['ab'.repeat(16), 'cd'.repeat(8)];
  for (const flags of [0, 1]) {
    const traceparent = `00-${traceId}-${spanId}-0${flags}`;
    const record = await recordOf(t, answer(200), '/', { traceparent });
    t.deepEqual([record.traceId, record.flags ?? 0], [traceId, flags]);
    t.false('trace_flags' in record.attributes);
  }
});

test.serial('url.path is a path when the target is a whole URL', async (t) => {
  const { attributes } = await recordOf(t, answer(200), 'http://shop.example/orders/7?page=2');
  t.is(attributes['url.path'], '/orders/7');
});

test.serial('where the time went arrives with its names and types', async (t) => {
  const { records } = await start(t);
  const group = { kind: 'db', name: 'select 1', count: 40, ms: 281.9, repeated: true };
  const given = { db_ms: 2.5, db_count: 41, calls: [group, group], closed_by: 'client' };
  log.info('a', given);
  await flush();
  t.deepEqual(records[0].attributes, given);
});

test('a wrong option is refused by name', (t) => {
  t.throws(() => opentelemetry({ provider: {} }), { message: /provider must be a LoggerProvider/ });
  t.throws(() => opentelemetry({ url: 'x' }), { message: /url is not an option/ });
});

const program = (url, body, timeoutMillis = 60_000) =>
  runProgram(`
    import { DiagLogLevel, diag } from '@opentelemetry/api';
    import { logs } from '@opentelemetry/api-logs';
    import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
    import { configure, flush, log, stats } from '@canonlog/core';
    import { opentelemetry } from '@canonlog/opentelemetry';
    configure({ flushTimeout: 60_000, handlers: { default: opentelemetry() } });
    const exporter = new OTLPLogExporter({ url: '${url}', timeoutMillis: ${timeoutMillis} });
    const processor = new BatchLogRecordProcessor({ exporter, scheduledDelayMillis: 10 });
    const provider = new LoggerProvider({ processors: [processor] });
    const register = () => logs.setGlobalLoggerProvider(provider);
    const print = (result) => process.stdout.write(JSON.stringify({ ...stats().default, ...result }) + '\\n');
    ${body}
  `);

test('a program that just ends still exports, through a provider registered late', async (t) => {
  const { records, url } = await receiver(t);
  const { stderr } = await program(url, `register(); log.info('last');`);
  hasLines(t, records, [{ body: 'last' }]);
  t.is(stderr, '');
});

test('process.exit without a flush is reported, and with one is not', async (t) => {
  const { url } = await receiver(t);
  const abrupt = await program(url, `register(); log.info('last'); process.exit();`);
  t.regex(abrupt.stderr, /may not have exported the last lines/);
  t.is(
    (await program(url, `register(); log.info('last'); await flush(); process.exit();`)).stderr,
    '',
  );
});

test('SIGTERM without a flush is reported, and still ends the process', async (t) => {
  // A collector that never answers, so that the line cannot be confirmed first.
  const url = await listen(t, () => {});
  const { stderr, signal } = await program(
    url,
    `register(); log.info('last'); setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM');`,
  );
  t.regex(stderr, /may not have exported the last lines/);
  t.is(signal, 'SIGTERM');
});

test('lines before the provider starts and after it stops are counted and reported', async (t) => {
  const { url, records } = await receiver(t);
  const { lines, stderr } = await program(
    url,
    `log.info('early'); register(); log.info('in time'); await provider.shutdown(); log.info('late'); print();`,
  );
  hasLines(t, lines, [{ written: 1, failed: 2 }]);
  hasLines(t, records, [{ body: 'in time' }]);
  t.regex(stderr, /no OpenTelemetry LoggerProvider is running/);
});

test('a receiver that is down is reported, and fails the flush', async (t) => {
  const server = createServer().listen(0, '127.0.0.1');
  server.on('connection', (socket) => socket.resetAndDestroy());
  t.teardown(() => server.close());
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/v1/logs`;
  const { lines, reports, code } = await program(
    url,
    `register(); log.info('a'); print({ flushed: await flush() });`,
    300,
  );
  t.is(code, 0);
  hasLines(t, lines, [{ flushed: false }]);
  t.regex(reports[0].msg, /OpenTelemetry failed, and may have lost lines/);
});

test('a receiver that never answers holds nothing up, and the drops are counted', async (t) => {
  const { lines, stderr } = await program(
    `${await listen(t, () => {})}/v1/logs`,
    `register(); for (let n = 0; n < 15_000; n++) log.info('a');
     setImmediate(() => { print(); process.exit(); });`,
  );
  hasLines(t, lines, [{ written: 2048, queued: 10_000, dropped: 2952 }]);
  t.regex(stderr, /dropped/);
});

test("the SDK's errors do not loop when the application logs them", async (t) => {
  const { lines } = await program(
    `${await listen(t, (request, response) => response.writeHead(400).end())}/v1/logs`,
    `configure({ console: true });
     const alive = setInterval(() => {}, 1000);
     let errors = 0;
     const error = (text) => { errors++; log.error(text); console.error(text); clearInterval(alive); };
     diag.setLogger({ error }, DiagLogLevel.ERROR);
     register(); log.info('a');
     process.on('exit', () => print({ errors }));`,
  );
  hasLines(t, lines, [{ written: 1, errors: 1 }]);
});
