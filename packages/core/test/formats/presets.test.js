import { configure, json, log, mapping, recordedRequest } from '@canonlog/core';
import anyTest from 'ava';
import fc from 'fast-check';
import { collect } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { ISO, fieldsOf, fixed, logDropNotice, serve } from './support.js';

const test = anyTest.serial;

const PRESETS = ['datadog', 'gcp', 'ecs'];
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const STACK = 'RangeError: no stock\n    at place (a.js:1:1)';
const GOOGLE = 'logging.googleapis.com/';
const SERVICE = { service: 'shop', version: '1.2.0', host: 'web-1', pid: 42 };
const CALLER = { file: 'src/a.ts', line: 12, function: 'place' };

const failure = () =>
  Object.assign(new RangeError('no stock'), { stack: STACK, code: 409, sku: 7 });

/** The line of a real request that fails, with its time and duration. */
async function failedRequest(preset, status = 500) {
  const output = collect({}, json({ preset }));
  const headers = {
    'user-agent': 'curl/8',
    'x-request-id': 'r-1',
    traceparent: `00-${TRACE}-${SPAN}-01`,
  };
  const handler = (request, response) => {
    request.user = { id: 8 };
    log.metadata({ ...SERVICE, status: 'paid' });
    recordedRequest(request).fail(failure());
    response.writeHead(status).end('sorry');
  };
  await serve(output, handler, { headers });
  const [{ time, fields }] = output.events;
  return { line: output.lines[0], time: new Date(time).toISOString(), ms: fields.duration_ms };
}

function lineOf(preset, write) {
  const output = collect({}, json({ preset }));
  write();
  return output.lines[0];
}

test('datadog: a request line has the standard attributes', async (t) => {
  const { line, time, ms } = await failedRequest('datadog');
  t.deepEqual(line, {
    timestamp: time,
    status: 'error',
    message: 'GET /orders/7 500',
    ...SERVICE,
    trace_id: TRACE,
    span_id: SPAN,
    usr: { id: '8' },
    http: {
      request_id: 'r-1',
      method: 'GET',
      url: '/orders/7',
      url_details: { path: '/orders/7' },
      status_code: 500,
      useragent: 'curl/8',
    },
    network: { client: { ip: '127.0.0.1' }, bytes_written: 5 },
    duration: Math.round(ms * 1e6),
    error: { kind: 'RangeError', message: 'no stock', stack: STACK, code: 409, sku: 7 },
    params: { page: '2' },
    _status: 'paid',
  });
});

test('gcp: a request line has the special fields, and its error is reported', async (t) => {
  const { line, time, ms } = await failedRequest('gcp');
  t.deepEqual(line, {
    time,
    severity: 'ERROR',
    message: 'GET /orders/7 500',
    serviceContext: { service: 'shop', version: '1.2.0' },
    [`${GOOGLE}trace`]: TRACE,
    [`${GOOGLE}spanId`]: SPAN,
    httpRequest: {
      requestMethod: 'GET',
      requestUrl: '/orders/7',
      status: 500,
      responseSize: '5',
      userAgent: 'curl/8',
      remoteIp: '127.0.0.1',
      latency: `${(ms / 1000).toFixed(6)}s`,
    },
    '@type': 'type.googleapis.com/google.devtools.clouderrorreporting.v1beta1.ReportedErrorEvent',
    stack_trace: STACK,
    context: { user: '8' },
    error: { type: 'RangeError', message: 'no stock', code: 409, sku: 7 },
    request_id: 'r-1',
    user_id: 8,
    host: 'web-1',
    pid: 42,
    params: { page: '2' },
    _status: 'paid',
  });
});

test('ecs: a request line has the fields of the schema', async (t) => {
  const { line, time, ms } = await failedRequest('ecs');
  t.deepEqual(Object.keys(line).slice(0, 3), ['@timestamp', 'log.level', 'message']);
  t.deepEqual(line, {
    '@timestamp': time,
    'log.level': 'error',
    message: 'GET /orders/7 500',
    'ecs.version': '8.10.0',
    service: { name: 'shop', version: '1.2.0' },
    host: { hostname: 'web-1' },
    process: { pid: 42 },
    trace: { id: TRACE },
    span: { id: SPAN },
    user: { id: '8' },
    event: { duration: Math.round(ms * 1e6), outcome: 'failure' },
    http: {
      request: { id: 'r-1', method: 'GET' },
      response: { status_code: 500, body: { bytes: 5 } },
    },
    url: { path: '/orders/7' },
    client: { address: '127.0.0.1', ip: '127.0.0.1' },
    user_agent: { original: 'curl/8' },
    error: { type: 'RangeError', message: 'no stock', code: '409', stack_trace: STACK, sku: 7 },
    params: { page: '2' },
    _status: 'paid',
  });
});

test("a client's mistake is neither an incident nor a failure", async (t) => {
  const { line } = await failedRequest('gcp', 404);
  t.like(line, {
    severity: 'WARNING',
    '@type': undefined,
    stack_trace: undefined,
    error: { stack: STACK },
  });
  t.is((await failedRequest('ecs', 404)).line.event.outcome, 'success');
});

test('gcp: an error event always has a message, and an absent error is none', (t) => {
  const cases = [
    ['card declined', 'card declined'],
    [{ message: 'no stock', sku: 7 }, 'no stock'],
    [{ code: 51 }, '{"code":51}'],
  ];
  for (const [error, message] of cases) {
    const line = lineOf('gcp', () => log.error({ error }));
    t.like(line, { message, error });
    t.regex(line['@type'], /ReportedErrorEvent$/);
  }
  t.is(lineOf('gcp', () => log.error('failed', { error: null }))['@type'], undefined);
});

const CONTEXT = { colors: false, microseconds: false };
const requestLine = (preset, fields) =>
  JSON.parse(
    json({ preset })({ level: 'info', time: 0, kind: 'request', fields, metadata: {} }, CONTEXT),
  );

test('a whole URL as the target gives a path', (t) => {
  const fields = { path: 'http://shop.example/orders/7' };
  t.is(requestLine('ecs', fields).url.path, '/orders/7');
  t.like(requestLine('datadog', fields).http, {
    url: fields.path,
    url_details: { path: '/orders/7' },
  });
});

for (const preset of PRESETS) {
  test(`${preset}: where the time went keeps its names and types`, (t) => {
    const added = {
      db_ms: 2.5,
      db_count: 41,
      db_wait_ms: 1,
      cache_ms: 1.5,
      cache_count: 2,
      http_ms: 9.5,
      http_count: 1,
      calls: [{ kind: 'http', name: 'GET pay/charge', count: 1, ms: 9.5, errors: 1, status: 503 }],
      closed_by: 'client',
      after_end: true,
    };
    const plain = requestLine(preset, { status: 200 });
    t.deepEqual(requestLine(preset, { status: 200, ...added }), { ...plain, ...added });
  });
}

test('the module and the source location have their names', (t) => {
  const write = () => log.module('db').child({ caller: CALLER }).info('hi');
  t.like(lineOf('datadog', write), {
    logger: { name: 'db', method_name: 'place' },
    caller: { file: 'src/a.ts', line: 12 },
  });
  t.deepEqual(lineOf('gcp', write)[`${GOOGLE}sourceLocation`], { ...CALLER, line: '12' });
  t.deepEqual(lineOf('ecs', write).log, {
    logger: 'db',
    origin: { file: { name: 'src/a.ts', line: 12 }, function: 'place' },
  });
});

test("a task's duration is in the back end's unit", (t) => {
  for (const [preset, nanoseconds] of [
    ['datadog', (line) => line.duration],
    ['ecs', (line) => line.event.duration],
  ]) {
    const output = collect({}, json({ preset }));
    log.task('import', () => {});
    t.is(nanoseconds(output.lines[0]), Math.round(output.events[0].fields.duration_ms * 1e6));
  }
});

test("datadog: a call's fields cannot set the severity, time, host or duration", (t) => {
  const fields = {
    status: 500,
    message: 'm',
    host: 'db',
    service: 's',
    duration: 3,
    date: 'd',
    timestamp: 1,
  };
  t.deepEqual(
    lineOf('datadog', () =>
      fixed.info('hi', { ...fields, path: '/x', usr: { name: 'Ada', id: 1 }, user_id: 8 }),
    ),
    {
      timestamp: ISO,
      status: 'info',
      message: 'hi',
      usr: { id: '8', name: 'Ada', _id: 1 },
      _status: 500,
      _message: 'm',
      _host: 'db',
      _service: 's',
      _duration: 3,
      _date: 'd',
      __timestamp: 1,
      path: '/x',
    },
  );
});

test("gcp: a call's fields cannot set the special ones, except for sound labels", (t) => {
  const fields = {
    severity: 'high',
    message: 'm',
    httpRequest: 'x',
    timestamp: 1,
    trace_id: 'mine',
  };
  const special = { [`${GOOGLE}trace`]: 1, [`${GOOGLE}labels`]: { tier: 'gold' } };
  t.deepEqual(
    lineOf('gcp', () => fixed.info({ ...fields, ...special })),
    {
      time: ISO,
      severity: 'INFO',
      [`${GOOGLE}labels`]: { tier: 'gold' },
      _severity: 'high',
      _message: 'm',
      _httpRequest: 'x',
      _timestamp: 1,
      trace_id: 'mine',
      [`_${GOOGLE}trace`]: 1,
    },
  );
});

test("ecs: a value of the wrong type never stands under one of the schema's names", (t) => {
  const texts = { user: 'ada', service: 's', host: 'db', url: '/x', email: 'a@b', error: 'failed' };
  const others = {
    'log.level': 1,
    source: 'web',
    _id: 5,
    tags: [1],
    labels: { 'a.b': 1 },
    user_id: {},
  };
  t.deepEqual(
    lineOf('ecs', () => fixed.info({ ...texts, ...others })),
    {
      '@timestamp': ISO,
      'log.level': 'info',
      'ecs.version': '8.10.0',
      error: { message: 'failed' },
      _user: 'ada',
      _service: 's',
      _host: 'db',
      _url: '/x',
      _email: 'a@b',
      '_log.level': 1,
      __source: 'web',
      __id: 5,
      _tags: [1],
      _labels: { 'a.b': 1 },
      user_id: {},
    },
  );
});

test('ecs: the parts of a value that fit the schema join it', (t) => {
  const fields = {
    user: { id: 3, name: 'Ada', group: 'admin' },
    tags: ['a'],
    error: { id: {}, code: [] },
  };
  t.like(
    lineOf('ecs', () => log.info(fields)),
    {
      user: { id: '3', name: 'Ada', group: undefined },
      _user: { group: 'admin' },
      tags: ['a'],
      error: { _id: {}, _code: [] },
    },
  );
});

test('ecs: client.ip holds only an address that Elasticsearch takes', (t) => {
  for (const ip of ['junk', 'fe80::1%eth0']) {
    const event = { level: 'info', time: 0, kind: 'request', metadata: {}, fields: { ip } };
    t.deepEqual(JSON.parse(json({ preset: 'ecs' })(event)).client, { address: ip });
  }
});

test('ecs: a field that the index template would refuse gets another name', (t) => {
  const fields = { params: [1], route: { a: 1 }, 'db_ms.a': 1, 'a..b': 1, '': 1, task: 'sync' };
  t.like(
    lineOf('ecs', () => log.info(fields)),
    { _params: [1], _route: { a: 1 }, '_db_ms.a': 1, _a__b: 1, _: 1, task: 'sync' },
  );
});

test("a request's size has each back end's name", (t) => {
  const fields = { request_bytes: 9 };
  const event = { level: 'info', time: 0, kind: 'request', metadata: {}, fields };
  t.like(
    PRESETS.map((preset) => JSON.parse(json({ preset })(event))),
    [
      { network: { bytes_read: 9 } },
      { httpRequest: { requestSize: '9' } },
      { http: { request: { body: { bytes: 9 } } } },
    ],
  );
});

test("the user's mappings follow the preset", (t) => {
  const map = [mapping.omit(['log.level', 'user.id']), mapping.group('organization', ['name'])];
  const output = collect({}, json({ preset: 'ecs', map }));
  fixed.info({ user_id: 8, name: 'north' });
  t.deepEqual(output.lines, [
    { '@timestamp': ISO, 'ecs.version': '8.10.0', organization: { name: 'north' } },
  ]);
});

for (const preset of PRESETS) {
  test(`${preset}: no field is lost, whatever it is called`, (t) => {
    let count = 0;
    const unique = fc.constant().map(() => `value-${count++}.`);
    const output = collect({}, json({ preset }));
    const property = fc.property(
      fieldsOf(unique),
      fieldsOf(unique),
      fc.boolean(),
      (metadata, fields, isTask) => {
        if (isTask) log.child(metadata).task('job', fields, () => {});
        else log.child(metadata).error('hi', fields);
        const [event, text] = [output.events.pop(), output.texts.pop()];
        const values = (line) => (line.match(/value-\d+\./g) ?? []).sort();
        t.deepEqual([...new Set(values(text))], values(JSON.stringify(event)));
        const line = JSON.parse(text);
        t.is(line.message, event.message);
        t.is((line['log.level'] ?? line.severity ?? line.status).toLowerCase(), event.level);
      },
    );
    fc.assert(property, { seed: 5, numRuns: 300 });
  });

  test(`${preset}: a notice of dropped lines keeps its count`, (t) => {
    t.is(lineOf(preset, () => logDropNotice(12)).dropped, 12);
  });

  test(`${preset}: the time has microseconds when they are configured`, (t) => {
    const output = collect({}, json({ preset }));
    configure({ microseconds: true });
    fixed.info('hi');
    t.is(Object.values(output.lines[0])[0], '2017-12-29T13:30:51.245000Z');
  });
}

anyTest('LOG_FORMAT names each format and preset', async (t) => {
  const starts = {
    logfmt: /^time=\S+ level=notice msg=hi\n$/,
    datadog: /^\{"timestamp":"\S+","status":"notice","message":"hi"\}\n$/,
    GCP: /^\{"time":"\S+","severity":"NOTICE","message":"hi"\}\n$/,
    ecs: /^\{"@timestamp":"\S+","log.level":"notice","message":"hi","ecs.version":"8.10.0"\}\n$/,
  };
  const program = `import { log } from '@canonlog/core'; log.notice('hi');`;
  for (const [LOG_FORMAT, pattern] of Object.entries(starts)) {
    t.regex((await runProgram(program, { env: { LOG_FORMAT } })).stdout, pattern);
  }
});
