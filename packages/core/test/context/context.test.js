import { EventEmitter } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import request from 'supertest';
import { log, logRequests } from '@canonlog/core';
import { capture } from '@canonlog/core/testing';
import { hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const metadataOf = (events) => events.map((event) => event.metadata);

test('metadata merges, and undefined or null deletes', async (t) => {
  const events = await capture(() => {
    log.metadata({ a: 1, b: 2, c: 3 });
    log.info('x');
    log.metadata({ a: undefined, b: null, c: 0 });
    log.info('x');
    log.resetMetadata();
    log.info('x');
  });
  t.deepEqual(metadataOf(events), [{ a: 1, b: 2, c: 3 }, { c: 0 }, {}]);
});

test('log.metadata() is a copy, with the values as they were given', (t) => {
  log.run({ token: 't' }, () => {
    log.metadata().other = 1;
    t.deepEqual(log.metadata(), { token: 't' });
  });
  t.deepEqual(log.metadata(), {});
});

test("a child scope's changes stay inside it", async (t) => {
  const events = await capture(async () => {
    log.metadata({ outer: 1 });
    const result = await log.run({ inner: 1 }, async () => {
      await delay(1);
      log.metadata({ outer: 2 });
      log.info('x');
      log.setLevel('none');
      log.emergency('silenced');
      return 'result';
    });
    t.is(result, 'result');
    log.info('x');
  });
  t.deepEqual(metadataOf(events), [{ outer: 2, inner: 1 }, { outer: 1 }]);
});

test('concurrent scopes keep their own metadata', async (t) => {
  const work = (id) =>
    log.run({}, async () => {
      await delay(id % 5);
      log.metadata({ id });
      await delay(id % 3);
      log.info({ expected: id });
    });
  const events = await capture(() => Promise.all(Array.from({ length: 100 }, (_, id) => work(id))));
  t.is(events.filter(({ metadata, fields }) => metadata.id === fields.expected).length, 100);
});

test('log.bind ties a callback to its scope, and keeps this and the arguments', async (t) => {
  const pool = new EventEmitter();
  const events = await capture(() => {
    log.run({ owner: 'a' }, () =>
      pool.on(
        'row',
        log.bind(function (row) {
          log.info({ row, samePool: this === pool });
        }),
      ),
    );
    log.run({ owner: 'b' }, () => pool.emit('row', 7));
  });
  t.like(events[0], { metadata: { owner: 'a' }, fields: { row: 7, samePool: true } });
});

test('outside any scope, metadata is ignored with one notice', async (t) => {
  const { lines, reports } = await runProgram(`
    import { log } from '@canonlog/core';
    const taken = [log.metadata({ leak: 1 }), log.metadata({ leak: 2 })];
    log.run({}, () => log.info({ taken }));`);
  t.deepEqual(Object.keys(lines[0]), ['time', 'level', 'taken']);
  t.deepEqual(lines[0].taken, [false, false]);
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /log\.metadata\(\) was called outside/);
});

test('a write to finished work is detectable', (t) => {
  let late;
  log.task('job', () => {
    log.setLevel('none');
    t.true(log.metadata({ a: 1 }));
    late = log.bind(() => log.metadata({ a: 2 }));
  });
  t.false(late());
});

test('metadata that grows without end is cut, visibly', async (t) => {
  const [event] = await capture(() => {
    for (let key = 0; key < 1500; key++) log.metadata({ [`key${key}`]: key });
    t.is(Object.keys(log.metadata()).length, 1000);
    log.info('x');
  });
  t.like(event.metadata, { key0: 0, _truncated: true });
});

test('two copies of core share scope and configuration', async (t) => {
  const { lines } = await runProgram(`
    import { log } from '@canonlog/core';
    import { secondCopy } from './test/support/second-copy.js';
    const other = secondCopy('@canonlog/core');
    other.configure({ level: 'debug' });
    log.run({ id: 1 }, () => other.log.debug({ two: log !== other.log }));`);
  hasLines(t, lines, [{ id: 1, two: true }]);
});

for (const name of ['one', 'another']) {
  test(`capture has the requests of ${name} server alone, at the level asked for`, async (t) => {
    const events = await capture(
      async (sofar) => {
        const handler = (_req, res) => log.debug(name) ?? res.end();
        const server = createServer(logRequests(handler)).listen(0, '127.0.0.1');
        t.teardown(() => server.close());
        await until(() => server.listening);
        await request(server).get(`/${name}`);
        await until(() => sofar.length === 2);
      },
      { level: 'debug' },
    );
    t.deepEqual(
      events.map((event) => event.message),
      [name, `GET /${name} 200`],
    );
  });
}

test('what is logged after a capture has ended reaches the handlers', async (t) => {
  const { lines } = await runProgram(`
    import { log } from '@canonlog/core';
    import { capture } from '@canonlog/core/testing';
    await capture(() => {
      log.info('during');
      setTimeout(() => log.info('after'));
    });`);
  t.deepEqual(
    lines.map((line) => line.msg),
    ['after'],
  );
});

test('metadata is copied once, when it is set', async (t) => {
  const cart = { items: 1 };
  const events = await capture(() => {
    log.metadata({ cart, level: 'gold' });
    const child = log.child({ mine: cart });
    cart.items = 2;
    log.metadata({ other: true, level: null });
    log.run({ more: true }, () => child.child({ last: true }).module('shop').info('x'));
    log.task('job', () => {});
  });
  hasLines(t, metadataOf(events), [
    { cart: { items: 1 }, mine: { items: 1 }, _level: undefined },
    { cart: { items: 1 }, other: true },
  ]);
});

test("fatal, trace, silent and level serve code that expects pino's logger", async (t) => {
  const events = await capture(
    () => {
      log.fatal({ code: 1 }, 'down');
      log.trace('step');
      log.silent('nothing');
      t.is(log.level, 'debug');
    },
    { level: 'debug' },
  );
  hasLines(t, events, [{ level: 'critical', message: 'down' }, { level: 'debug' }]);
});
