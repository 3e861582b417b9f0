import { createSecretKey } from 'node:crypto';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import ava from 'ava';
import { log } from '@canonlog/core';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;

function shown(value, settings) {
  const output = collect(settings);
  log.info({ value, after: 1 });
  const [line] = output.lines;
  if (line.after !== 1) throw new Error('the rest of the line was lost');
  return line.value;
}

function boom() {
  throw new Error('boom');
}

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

const incoming = Object.assign(new IncomingMessage(new Socket()), {
  method: 'GET',
  url: '/r/secret',
});
const cycle = { name: 'a' };
cycle.self = [cycle];
const twice = { n: 1 };

const VALUES = {
  'a date': [new Date(0), '1970-01-01T00:00:00.000Z'],
  'an invalid date': [new Date(Number.NaN), 'Invalid Date'],
  'a BigInt': [2n ** 70n, '1180591620717411303424'],
  'numbers that JSON lacks': [
    [Number.NaN, -Infinity],
    ['NaN', '-Infinity'],
  ],
  'undefined members': [{ a: undefined, b: [undefined] }, { b: [null] }],
  'a symbol and a function': [
    [Symbol('s'), boom],
    ['Symbol(s)', '[Function boom]'],
  ],
  'a map': [
    new Map([
      [1, 'a'],
      ['1', 'b'],
      [{}, 'c'],
    ]),
    { 1: 'a', _1: 'b', '[Object]': 'c' },
  ],
  'a set': [new Set([1, 'a']), [1, 'a']],
  'a URL': [new URL('https://a:b@shop.example/x'), 'https://a:[FILTERED]@shop.example/x'],
  'a repeated query key': [new URLSearchParams('a=1&a=2'), { a: '1', _a: '2' }],
  buffers: [
    [Buffer.from('secret'), new Float64Array(2), new ArrayBuffer(3), new Blob(['ab'])],
    ['[Buffer 6 bytes]', '[Float64Array 16 bytes]', '[ArrayBuffer 3 bytes]', '[Blob 2 bytes]'],
  ],
  'a buffer from toJSON': [{ toJSON: () => Buffer.from('secret') }, '[Buffer 6 bytes]'],
  'sockets and streams': [
    [new Socket(), new PassThrough(), new ReadableStream()],
    ['[Socket]', '[PassThrough]', '[ReadableStream]'],
  ],
  'requests and responses': [
    [incoming, new ServerResponse(incoming), new Response('x', { status: 404 })],
    ['[IncomingMessage GET]', '[ServerResponse 200]', '[Response 404]'],
  ],
  'a key and a promise': [
    [createSecretKey(Buffer.from('k')), Promise.resolve()],
    ['[SecretKeyObject]', '[Promise]'],
  ],
  'a pattern and a boxed string': [
    [/a/g, Object('a')],
    ['/a/g', 'a'],
  ],
  'an instance': [
    new (class Point {
      x = 1;
    })(),
    { x: 1 },
  ],
  'objects of another realm': [
    runInNewContext('({ at: new Date(0), map: new Map([["a", [1]]]) })'),
    { at: '1970-01-01T00:00:00.000Z', map: { a: [1] } },
  ],
  'a cycle': [cycle, { name: 'a', self: ['[Circular]'] }],
  'the same object twice': [
    [twice, twice],
    [{ n: 1 }, { n: 1 }],
  ],
  'a getter that throws': [
    {
      get bad() {
        return boom();
      },
      good: 1,
    },
    { bad: '[Unreadable]', good: 1 },
  ],
  'a toJSON that throws': [{ toJSON: boom }, '[Unreadable]'],
  'a revoked proxy': [
    [revoked(), 1],
    ['[Unreadable]', 1],
  ],
  'a proxy that throws on unknown properties': [
    new Proxy({ a: 1 }, { get: (target, key) => (key in target ? target[key] : boom()) }),
    { a: 1 },
  ],
  'a key named __proto__': [JSON.parse('{"__proto__":{"a":1}}'), { ___proto__: { a: 1 } }],
};

for (const [name, [value, expected]] of Object.entries(VALUES)) {
  test(`shows ${name}`, (t) => t.deepEqual(shown(value), expected));
}

test('a hostile value in any place of a call still gives its line', (t) => {
  const output = collect();
  const hostile = [revoked(), new Proxy({}, new Proxy({}, { get: () => boom }))];
  for (const value of hostile) {
    log.info(value);
    log.error('a', value);
    log.info('%s', [value]);
    log.info(() => value);
    log.child(value).info('a');
    log.run(value, () => log.metadata(value) && log.info('a'));
  }
  t.is(output.lines.length, 12);
});

test('an error shows its own fields, its cause and its members', (t) => {
  class PaymentError extends Error {}
  const members = new AggregateError([new RangeError('one'), 'two'], 'both');
  const error = Object.assign(new PaymentError('outer', { cause: members }), {
    code: 'E_PAY',
    type: 'card',
    amount: 5n,
    token: 't',
  });
  const firstFrame = ({ stack }) => {
    const [head, frame, ...rest] = stack.split('\n');
    return `${head}\n${frame}\n    ... ${rest.length} more, as above`;
  };
  t.deepEqual(shown(error), {
    type: 'PaymentError',
    message: 'outer',
    stack: error.stack,
    code: 'E_PAY',
    _type: 'card',
    amount: '5',
    token: '[FILTERED]',
    cause: {
      type: 'AggregateError',
      message: 'both',
      stack: firstFrame(members),
      errors: [{ type: 'RangeError', message: 'one', stack: firstFrame(members.errors[0]) }, 'two'],
    },
  });
});

test('a loop of causes ends in a marker', (t) => {
  const error = new Error('a', { cause: new Error('b') });
  error.cause.cause = error;
  t.is(shown(error).cause.cause, '[Circular]');
});

test('an error of another realm, and a DOMException, are errors', (t) => {
  t.like(shown(runInNewContext('new TypeError("a")')), { type: 'TypeError', message: 'a' });
  t.like(shown(new DOMException('a', 'AbortError')), { type: 'AbortError', message: 'a' });
});

test('a long message is cut at 8,192 bytes, between characters', (t) => {
  const output = collect();
  log.info('a'.repeat(8192));
  log.info('a'.repeat(8193));
  log.info(`a${'😀'.repeat(1e6)}`);
  log.info('%s', ['a'.repeat(1e6)]);
  t.deepEqual(
    output.lines.map((line) => line.msg),
    [
      'a'.repeat(8192),
      `${'a'.repeat(8192)} (truncated)`,
      `a${'😀'.repeat(2047)} (truncated)`,
      `${'a'.repeat(8192)} (truncated)`,
    ],
  );
});

test('a long line keeps its metadata and its small fields', (t) => {
  const output = collect();
  const big = (text) => text.repeat(100_000);
  log.run({ job: 'j', note: 'n'.repeat(3000) }, () =>
    log.error(big('m'), {
      a: big('\0'),
      b: [big('é')],
      c: big('x'),
      small: 1,
      error: new Error('e'),
    }),
  );
  const [line] = output.lines;
  t.true(Buffer.byteLength(output.texts[0]) < 16_000);
  t.like(line, { job: 'j', note: 'n'.repeat(3000), small: 1, error: { message: 'e' } });
  t.is(line.msg, `${'m'.repeat(8192)} (truncated)`);
  for (const text of [line.a, line.b[0], line.c]) t.regex(text, /^.+ \(truncated\)$/);
});

test('depth and width are cut with a mark', (t) => {
  const limits = { depth: 2, width: 3 };
  t.deepEqual(shown({ a: { b: {}, c: [] } }, { limits }), {
    a: { b: '[Object] (truncated)', c: '[Array] (truncated)' },
  });
  t.deepEqual(shown({ a: 1, b: 2, c: 3, d: 4 }, { limits }), {
    a: 1,
    b: 2,
    c: 3,
    _truncated: true,
  });
});

test('a list that is cut keeps one type, and has its mark beside it', (t) => {
  const limits = { width: 3 };
  const cut = { a: [1, 2, 3], a_truncated: true };
  t.deepEqual(shown({ a: [1, 2, 3, 4] }, { limits }), cut);
  t.deepEqual(shown({ a: new Set([1, 2, 3, 4]) }, { limits }), cut);
  t.deepEqual(shown({ a: [[1, 2, 3, 4], [{ b: [1] }]] }, { limits }), {
    a: [[1, 2, 3], [{ b: [1] }]],
    a_truncated: true,
  });
});

test('so does a list that is cut to fit the line', (t) => {
  for (const item of [1_234_567, { id: 1_234_567 }]) {
    const { a, ...rest } = shown({ a: Array(100).fill(item) }, { limits: { line: 512 } });
    t.true(a.length > 1 && a.length < 100);
    t.deepEqual([a, rest], [a.map(() => item), { a_truncated: true }]);
  }
});

test('the work of a call is bounded by the limits, not by its input', (t) => {
  let reads = 0;
  const keys = Array.from({ length: 50 }, (_, index) => `k${index}`);
  const endless = () =>
    Object.defineProperties(
      {},
      Object.fromEntries(
        keys.map((key) => [key, { enumerable: true, get: () => ++reads && endless() }]),
      ),
    );
  const sparse = [];
  sparse.length = 2 ** 32 - 1;
  const output = collect();
  log.info({
    tree: endless(),
    sparse,
    forever: {
      toJSON: function again() {
        return Object.assign(Object.create({}), { toJSON: again });
      },
    },
  });
  t.true(reads < 20_000, `${reads} reads`);
  t.regex(output.texts[0], /truncated/);
});
