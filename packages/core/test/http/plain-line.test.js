// An ordinary line is joined as text, without an event. It must be the line of the general path.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { Writable } from 'node:stream';
import { configure, log, logRequests, recordedRequest, stream } from '@canonlog/core';
import ava from 'ava';
import fc from 'fast-check';
import { listen, send } from '../../../../test/requests/serve.js';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;

const TOKEN = ['Zq7', 'x9Lm2', 'Vb4nR8t', 'Kc3wY6pDs'].join('');
/** Mostly ordinary, so that a case with one oddity is common. */
const mostly = (usual, odd) =>
  fc.oneof({ arbitrary: usual, weight: 14 }, { arbitrary: odd, weight: 1 });
const oneOf = fc.constantFrom;

const key = mostly(
  fc.stringMatching(/^[e-z]{3,7}$/),
  oneOf(
    'password',
    'code',
    'value',
    'level',
    'status',
    'stack',
    'message',
    'request_id',
    'user_id',
    'region',
    'rows',
    'calls',
    '7',
    '',
    'é"\n',
    '__proto__',
    'toJSON',
    'same',
    'same',
  ),
);
const text = mostly(
  fc.stringMatching(/^[a-z\d ]{0,12}$/),
  fc.oneof(
    fc.string({ unit: 'binary', maxLength: 8 }),
    oneOf(
      TOKEN,
      `token=${TOKEN}`,
      'a"b\\c\n\u007f\u2028',
      'x '.repeat(150),
      'é'.repeat(500),
      'QUJD'.repeat(200),
      '0e3f5a1c-7b2d-4c9e-8f6a-1d2b3c4d5e6f',
    ),
  ),
);
const value = mostly(
  fc.oneof(text, fc.integer(), fc.boolean()),
  fc.oneof(fc.double(), oneOf(null, undefined, -0, 1n, [1], { a: 1 }, new Date(0))),
);
const fields = fc.array(fc.tuple(key, value), { maxLength: 3 }).map(Object.fromEntries);
const latin = text.map((given) => given.replace(/[^ -~\xa0-\xff]/g, ''));
const absent = fc.constant(undefined);

const request = fc.record({
  method: oneOf('GET', 'POST', 'HEAD', 'DELETE'),
  path: mostly(
    fc.stringMatching(/^\/[a-z\d/]{0,12}$/),
    oneOf(`/reset/${TOKEN}`, `/x/${TOKEN}`, '/"%22\\'),
  ),
  query: fc.array(fc.tuple(key, latin), { maxLength: 2 }),
  id: oneOf('r-1', undefined),
  agent: fc.option(latin, { nil: undefined }),
  authorization: mostly(absent, fc.constant(`Bearer ${TOKEN}`)),
  traceparent: mostly(absent, fc.constant(`00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-00`)),
  route: mostly(oneOf('/orders/:id', '/bearer', '/é"'), oneOf(undefined, '/files/*rest')),
  params: fields,
  body: mostly(fc.option(fields, { nil: undefined }), oneOf(null, '', 'text', [1], new Map())),
  user: mostly(oneOf(undefined, 8, 'ada'), value),
  metadata: fields,
  extras: mostly(absent, fields),
  counter: mostly(absent, key),
  status: mostly(oneOf(200, 201, 204, 404), oneOf(500)),
  settings: mostly(
    oneOf({}, {}, { metadata: { region: 'eu' } }, { microseconds: true }),
    oneOf(
      ...[
        { width: 2 },
        { params: 64 },
        { string: 8 },
        { message: 12 },
        { line: 512 },
        { depth: 1 },
      ].map((limits) => ({ limits })),
      ...[
        { keys: ['ip'] },
        { keys: ['request id'] },
        { patterns: [/-/] },
        { paths: ['params.same'] },
      ].map((scrub) => ({ scrub })),
    ),
  ),
});

test('a line is the same, byte for byte, with and without an event', async (t) => {
  let [current, arrived] = [];
  const handler = logRequests((req, res) => {
    const { route, params, body, user, metadata, extras, counter, status } = current;
    Object.assign(req, { route, params, body, user });
    log.metadata(metadata);
    if (extras) recordedRequest(req).annotate(extras);
    if (counter !== undefined) log.count(counter, 2);
    res.writeHead(status).end('ok');
  });
  const port = await listen(t, createServer(handler));
  const output = new Writable({ write: (chunk, _, done) => (arrived(String(chunk)), done()) });
  const handlers = { default: stream(output) };

  async function lineOf(
    { id, method, path, query, agent, authorization, traceparent, settings },
    filters,
  ) {
    collect({ metadata: { region: null }, handlers, filters });
    configure(settings);
    const given = { 'user-agent': agent, authorization, traceparent, 'x-request-id': id };
    const headers = Object.fromEntries(
      Object.entries(given).filter(([, text]) => text !== undefined),
    );
    const line = new Promise((resolve) => (arrived = resolve));
    await send(port, `${path}?${new URLSearchParams(query).toString()}`, { method, headers });
    return line;
  }

  const same = fc.asyncProperty(request, async (given) => {
    current = given;
    // A filter needs an event.
    const lines = [await lineOf(given, []), await lineOf(given, [() => {}])];
    // A line that is cut to its limit depends on the length of its duration.
    if (lines.some((line) => line.length > 400) && given.settings.limits?.line) return;
    const [plain, general] = lines.map((line) =>
      line
        .replace(/^\{"time":"[^"]*"/, (time) => time.replace(/\d/g, '0'))
        .replace(/(?<=request_id":")[^"]+/g, (id) =>
          id.replace(/[\da-f]/g, '0').replace(/\[FILTERED\].*/, 'hidden'),
        )
        .replace(/"duration_ms":\d+(\.\d{0,2}[1-9])?,/, '"duration_ms":0,'),
    );
    assert.equal(plain, general);
  });
  await t.notThrowsAsync(fc.assert(same, { seed: 17, numRuns: Number(process.env.RUNS ?? 600) }));
});
