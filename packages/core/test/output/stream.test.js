import { once } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import test from 'ava';
import { configure, flush, log, stats, stream } from '@canonlog/core';
import { hasLines, parseLines, until } from '../../../../test/support/lines.js';
import { assertAllInOrder, dropped, numbers, run, runWithLateReader } from './readers.js';

function logLines(count, from = 0) {
  for (let n = from; n < from + count; n++) log.info('line', { n });
}

/** A stream that answers each write in a later turn, while it is not paused. */
function slowStream(options) {
  const chunks = [];
  const sink = { chunks, paused: false, lines: () => parseLines(chunks.join('')) };
  sink.stream = new Writable({
    highWaterMark: 1000,
    decodeStrings: false,
    write(chunk, _encoding, done) {
      void until(() => !sink.paused).then(() => setImmediate(() => (chunks.push(chunk), done())));
    },
    ...options,
  });
  return sink;
}

const use = (target, options) => configure({ handlers: { default: stream(target, options) } });

test.serial('each write is one line, as a string, also in a batch', async (t) => {
  for (const [batch, objectMode] of [
    [false, false],
    [true, false],
    [false, true],
  ]) {
    const sink = slowStream({ objectMode });
    use(sink.stream, { batch });
    for (const word of ['één', '二', '🙂']) log.info(word);
    t.true(await flush());
    t.true(sink.chunks.every((chunk) => typeof chunk === 'string' && chunk.endsWith('}\n')));
    t.deepEqual(
      sink.chunks.map((chunk) => JSON.parse(chunk).msg),
      ['één', '二', '🙂'],
    );
  }
});

test.serial('a busy stream is given no more, and flush waits for its callbacks', async (t) => {
  const sink = slowStream();
  use(sink.stream);
  logLines(500);
  t.true(sink.stream.writableLength < 1100);
  t.like(stats().default, { written: 0, queued: 500, mode: 'queue' });
  t.true(await flush());
  assertAllInOrder(t, sink.lines(), 500);
  t.like(stats().default, { written: 500, queued: 0, mode: 'direct' });
});

test.serial('a stream that finishes at once has each line when the call returns', (t) => {
  const chunks = [];
  use(new Writable({ highWaterMark: 0, write: (chunk, _, done) => (chunks.push(chunk), done()) }));
  logLines(1000);
  assertAllInOrder(t, parseLines(chunks.join('')), 1000);
  t.like(stats().default, { written: 1000, queued: 0 });
});

test.serial('a handler that replaces one with a backlog does not overtake it', async (t) => {
  const sink = slowStream();
  for (let round = 0; round < 3; round++) {
    use(sink.stream);
    logLines(100, round * 100);
  }
  t.true(await flush());
  assertAllInOrder(t, sink.lines(), 300);
  t.false(sink.stream.writableEnded);
});

test.serial('a stream that logs does not receive its own lines', async (t) => {
  const [own, other] = [[], []];
  const chatty = new Writable({
    write(chunk, _encoding, done) {
      own.push(JSON.parse(chunk).msg);
      log.info('writing');
      setImmediate(() => (log.info('wrote'), done()));
    },
  });
  configure({ handlers: { default: stream(chatty), other: ({ message }) => other.push(message) } });
  log.info('a');
  log.info('b');
  await flush();
  configure({ handlers: { other: null } });
  t.deepEqual(own, ['a', 'b']);
  t.deepEqual(other, ['writing', 'a', 'b', 'wrote', 'writing', 'wrote']);
});

test.serial('a stream that is ending is left to finish', async (t) => {
  const sink = slowStream();
  use(sink.stream);
  logLines(2);
  sink.stream.end();
  logLines(1, 2);
  await once(sink.stream, 'finish');
  assertAllInOrder(t, sink.lines(), 2);
  t.like(stats().default, { written: 2, failed: 1 });
});

test('what cannot work is refused at once', (t) => {
  t.throws(() => stream(new PassThrough(), { overflow: 'block' }), {
    message: /stream\(\)\.overflow cannot be 'block'.*event loop/,
  });
  for (const wrong of [undefined, 'out.log', { write() {} }]) {
    t.throws(() => stream(wrong), { message: /first argument must be a writable stream/ });
  }
});

const withStream = (options, handlerOptions = '') => `
  const { Writable } = await import('node:stream');
  const keep = (chunk) => fs.writeSync(1, chunk);
  let count = 0;
  const target = new Writable({ highWaterMark: 2000, ${options} });
  configure({ handlers: { default: stream(target, { ${handlerOptions} }) } });`;

const FAILURES = {
  'calls back with an error': `done(new Error('no luck'))`,
  'calls back with an error later': `setImmediate(done, new Error('no luck'))`,
  'is destroyed in a write': `this.destroy(new Error('no luck'))`,
  throws: `throw new Error('no luck')`,
};

for (const [name, failure] of Object.entries(FAILURES)) {
  test(`a stream that ${name} crashes nothing, and its losses are counted`, async (t) => {
    const { code, lines, said, reports } = await run(
      t,
      `${withStream(`write(chunk, _, done) { if (++count > 5) { ${failure}; } else keep(chunk), done(); }`)}
      lines(100);
      say('flushed', await flush());
      lines(10);
      say('stats', stats().default);`,
      { to: 'file' },
    );
    t.is(code, 0);
    assertAllInOrder(t, lines, 5);
    t.like(said, { flushed: false, stats: { written: 5, queued: 0, failed: 105 } });
    hasLines(t, reports, [{ dropped: undefined }, { dropped: 105 }]);
    t.regex(reports[0].msg, /no luck.*counted as lost/);
  });
}

test('an error from the last write of a removed handler crashes nothing', async (t) => {
  const { code, reports } = await run(
    t,
    `${withStream(`write: (chunk, _, done) => setImmediate(done, new Error('no luck'))`)}
    lines(3);
    configure({ handlers: { default: null } });`,
  );
  t.deepEqual([code, dropped(reports)], [0, 3]);
});

const SLOW = `write: (chunk, _, done) => setImmediate(() => (keep(chunk), done()))`;

test('a natural end waits for a slow stream', async (t) => {
  const { lines, reports } = await run(t, `${withStream(SLOW)} lines(2000);`, { to: 'file' });
  assertAllInOrder(t, lines, 2000);
  t.deepEqual(reports, []);
});

for (const ending of ['process.exit()', `process.kill(process.pid, 'SIGTERM'); stay()`]) {
  test(`what a stream has not delivered at ${ending} is reported, without a wait`, async (t) => {
    const { lines, reports } = await run(
      t,
      `${withStream(SLOW, `queueBytes: '5kB'`)}
      configure({ flushTimeout: 3_600_000 });
      lines(1000);
      // By now the count of dropped lines is itself inside the stream.
      while (stats().default.queued > 1) await new Promise(setImmediate);
      lines(3);
      ${ending};`,
      { to: 'file' },
    );
    t.true(dropped(reports) > 0);
    t.is(numbers(lines).length + dropped([...lines, ...reports]), 1003);
  });
}

test('a stream that finished its writes at once has lost nothing at exit', async (t) => {
  const { lines, reports } = await run(
    t,
    `${withStream('write: (chunk, _, done) => (keep(chunk), done())')} lines(100); process.exit();`,
    { to: 'file' },
  );
  assertAllInOrder(t, lines, 100);
  t.deepEqual(reports, []);
});

test('stream(process.stdout) is stdout()', async (t) => {
  const { lines } = await runWithLateReader(
    t,
    `configure({ handlers: { default: stream(process.stdout, { overflow: 'block' }) } });
    lines(5000);
    say('logged');
    process.exit();`,
    { to: 'pipe' },
  );
  assertAllInOrder(t, lines, 5000);
});

test('a flush after a discard waits for the notice that ends it', async (t) => {
  const { said } = await run(
    t,
    `import { Writable } from 'node:stream';
    let last;
    const write = (line, _encoding, done) => setImmediate(() => ((last = JSON.parse(line)), done()));
    const slow = new Writable({ highWaterMark: 1, write });
    configure({ handlers: { default: stream(slow, { queueBytes: 2000 }) } });
    lines(100);
    await flush();
    say('last', last.msg);`,
  );
  t.is(said.last, 'lines are no longer being dropped');
});
