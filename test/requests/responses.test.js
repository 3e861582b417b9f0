// The same requests go to an application with and without the logger. Only the id may differ.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import ava from 'ava';
import fc from 'fast-check';
import { collect } from '../support/lines.js';
import { FRAMEWORKS } from './frameworks.js';
import { head, listen, open } from './serve.js';

const test = ava.serial;

const name = fc.constantFrom(
  'Set-Cookie',
  'set-cookie',
  'X-A',
  'x-a',
  'Link',
  'Content-Type',
  'Cookie',
);
const text = fc.constantFrom('a=1', 'b=2', '', 'text/plain', 7);
const value = fc.oneof(text, text, fc.array(text, { maxLength: 2 }));
const pairs = fc.array(fc.tuple(name, value), { maxLength: 4 });
const headers = fc.oneof(
  pairs,
  pairs.map((list) => list.flat()),
  pairs.map((list) => Object.fromEntries(list)),
  fc.constantFrom(
    undefined,
    null,
    ['odd'],
    { 'Set-Cookie': 'a=1', 'bad name': 1 },
    { 'X-A': undefined },
  ),
);
const chunk = fc.constantFrom(
  ['héllo'],
  [''],
  ['ffee', 'hex'],
  [Buffer.from('buffer')],
  [new Uint8Array(3)],
  [7],
);
const call = (method, args) => args.map((given) => [method, ...given]);

const before = fc.oneof(
  call('setHeader', fc.tuple(name, value)),
  call('appendHeader', fc.tuple(name, value)),
  call('removeHeader', fc.tuple(fc.constantFrom('Date', 'Content-Length', 'X-Absent'))),
  call(
    'setHeaders',
    pairs.map((list) => [new Map(list)]),
  ),
  call('writeEarlyHints', fc.constant([{ link: '</a.css>; rel=preload' }])),
);
const status = fc.constantFrom(200, 201, 204, 304, 404, 500);
const start = fc.oneof(
  call('writeHead', fc.tuple(status, headers)),
  call('writeHead', fc.tuple(status, fc.constantFrom('Fine', undefined), headers)),
  call('writeHead', fc.tuple(status)),
  fc.constantFrom(['flushHeaders'], ['cork']),
);
const write = fc.oneof(call('write', chunk), fc.constant(['addTrailers', { 'X-Sum': '1' }]));
const end = fc.oneof(call('end', chunk), fc.constantFrom(['end'], ['pipe']));
const script = fc
  .tuple(
    fc.array(before, { maxLength: 2 }),
    fc.array(start, { maxLength: 1 }),
    fc.array(write, { maxLength: 2 }),
    end,
  )
  .map(([first, second, third, last]) => [...first, ...second, ...third, last]);

/** What each call returns or throws is part of the result too. */
function perform(steps, res, results) {
  for (const [method, ...given] of steps) {
    // Node keeps some lists that it is given, and adds to them.
    const args = method === 'write' || method === 'end' ? given : structuredClone(given);
    try {
      const result =
        method === 'pipe' ? Readable.from(['ab', 'c']).pipe(res) : res[method](...args);
      results.push(result === res ? 'res' : result);
    } catch (error) {
      results.push(error.code);
      if (method === 'end') res.end();
    }
  }
  return new Promise(() => {});
}

async function application(t, create, options) {
  let current;
  const port = await listen(
    t,
    await create(options, (req, res) => perform(current.steps, res, current.results)),
  );
  return async (method, steps) => {
    current = { steps, results: [] };
    const socket = open(port, head(`${method} /run/1`, 'Connection: close'));
    await once(socket, 'close');
    const wire = socket.received.replace(/^Date: .*/m, 'Date:');
    const ids = wire.match(/^X-Request-Id: /gm)?.length ?? 0;
    return {
      ids,
      seen: { wire: wire.replace(/^X-Request-Id: .*\r\n/m, ''), results: current.results },
    };
  };
}

for (const [framework, create] of FRAMEWORKS) {
  test(`${framework}: a response is as without the logger, however it is written`, async (t) => {
    collect({ level: 'none' });
    const [plain, logged] = [await application(t, create), await application(t, create, {})];
    const repeated = ['writeHead', 200, { 'Set-Cookie': 'a=1', 'set-cookie': 'b=2' }];
    const same = fc.asyncProperty(
      fc.constantFrom('GET', 'GET', 'HEAD'),
      script,
      async (method, steps) => {
        const [expected, actual] = [await plain(method, steps), await logged(method, steps)];
        assert.deepEqual(actual.seen, expected.seen);
        assert.equal(actual.ids, 1);
      },
    );
    const numRuns = framework === 'node:http' ? 500 : 100;
    await t.notThrowsAsync(
      fc.assert(same, { seed: 10, numRuns, examples: [['GET', [repeated, ['end']]]] }),
    );
  });
}
