import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { assertAllInOrder, dropped, numbers, run, runWithLateReader, start } from './readers.js';

const THREADS = `
  import { once } from 'node:events';
  import { Worker, parentPort, workerData } from 'node:worker_threads';
  const startWorker = (workerData, name = 'worker') => new Worker(folder + '/' + name + '.mjs', { workerData });
  const spin = () => { parentPort.postMessage('logged'); for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); };
`;
const FORWARD = 'configure({ handlers: { default: forward() } });';
const withWorker = (source, options) => ({ modules: { worker: THREADS + source }, ...options });

/** What the worker does after logging, and what the main thread does then. */
const ENDINGS = {
  'the worker ends': ['', `await once(worker, 'exit'); say('logged');`],
  'the worker throws': [
    `throw new Error('no')`,
    `await once(worker, 'error'); say('logged'); process.exit();`,
  ],
  'the worker is terminated': [
    'spin()',
    `await once(worker, 'message'); await worker.terminate(); say('logged');`,
  ],
  'the main thread exits': [
    'spin()',
    `await once(worker, 'message'); say('logged'); process.exit();`,
  ],
  SIGTERM: [
    'spin()',
    `await once(worker, 'message'); await delay(1); say('logged'); process.kill(process.pid, 'SIGTERM');`,
  ],
};

for (const [name, [inWorker, inMain]] of Object.entries(ENDINGS)) {
  for (const [way, setUp, to] of [
    ['its own stdout() on a pipe', '', 'pipe'],
    ['batches on a socket', 'configure({ handlers: { default: stdout({ batch: true }) } });'],
    ['forward()', FORWARD, 'pipe'],
  ]) {
    test(`a worker's lines arrive by ${way} when ${name}`, async (t) => {
      const { lines, reports } = await runWithLateReader(
        t,
        `${THREADS} const worker = startWorker(); ${inMain}`,
        withWorker(`${setUp} lines(10_000); ${inWorker}`, { to }),
      );
      assertAllInOrder(t, lines, 10_000);
      t.deepEqual(reports, []);
    });
  }
}

test('several workers and the main thread each keep their order', async (t) => {
  const program = await start(
    t,
    `${THREADS}
    for (const who of ['a', 'b']) startWorker(who);
    lines(2000, { who: 'main' });`,
    withWorker(
      `lines(2000, { who: workerData });
      say(workerData);
      // These go on while the backlog is written, and after it.
      for (let n = 2000; n < 2300; n++) lines(1, { who: workerData, from: n }), await delay(1);`,
      { to: 'pipe' },
    ),
  );
  await Promise.all([program.heard('a'), program.heard('b')]);
  const { lines } = await program.end();
  const of = (name) => lines.filter(({ who }) => who === name);
  assertAllInOrder(t, of('main'), 2000);
  for (const who of 'ab') assertAllInOrder(t, of(who), 2300);
});

test("a worker's flush waits until the main thread has written its lines", async (t) => {
  const { lines, said } = await runWithLateReader(
    t,
    `${THREADS} startWorker();`,
    withWorker(
      `lines(3000); say('logged'); say('flushed', await flush()); process.kill(process.pid, 'SIGKILL');`,
      { to: 'pipe' },
    ),
  );
  t.true(said.flushed);
  assertAllInOrder(t, lines, 3000);
});

/** More than a mailbox and the queue behind it hold. */
const FLOOD = `configure({ handlers: { default: stdout({ queueBytes: '500kB' }) } });
  lines(3000, { size: 3500 });`;

for (const name of ['the worker is terminated', 'the main thread exits']) {
  test(`what a stuck reader costs a worker is counted when ${name}`, async (t) => {
    const [inWorker, inMain] = ENDINGS[name];
    const program = await start(
      t,
      `${THREADS} configure({ flushTimeout: 50 }); const worker = startWorker(); ${inMain}`,
      withWorker(FLOOD + inWorker, { to: 'pipe' }),
    );
    const { lines, reports } = await program.end({ read: false });
    t.is(numbers(lines).length + dropped([...lines, ...reports]), 3000);
  });
}

test('at exit, the main thread waits for the queue of a worker that is running', async (t) => {
  const { lines, reports } = await runWithLateReader(
    t,
    `${THREADS} await once(startWorker(), 'message'); say('logged'); process.exit();`,
    withWorker(`lines(3000, { size: 3500 }); parentPort.postMessage(''); stay();`, { to: 'pipe' }),
  );
  assertAllInOrder(t, lines, 3000);
  t.deepEqual(reports, []);
});

test("a worker's worker is helped too", async (t) => {
  const { lines } = await runWithLateReader(
    t,
    `${THREADS} await once(startWorker(), 'message'); say('logged'); process.exit();`,
    {
      to: 'pipe',
      modules: {
        worker: `${THREADS} await once(startWorker(0, 'inner'), 'message'); spin();`,
        inner: `${THREADS} lines(3000); spin();`,
      },
    },
  );
  assertAllInOrder(t, lines, 3000);
});

const BARE_MAIN = `import { Worker } from 'node:worker_threads';
  new Worker(process.env.FOLDER + '/worker.mjs');`;

test('without core on the main thread, a worker waits for the reader as it ends', async (t) => {
  const options = withWorker(`lines(3000); say('logged');`, { to: 'pipe', bare: 'main' });
  assertAllInOrder(t, (await runWithLateReader(t, BARE_MAIN, options)).lines, 3000);
});

test('without core on the main thread, forward() is refused', async (t) => {
  const { stderr } = await run(t, BARE_MAIN, withWorker(FORWARD, { bare: 'main' }));
  t.regex(stderr, /forward\(\) has no main thread to send to/);
});

test("forwarded events pass the main thread's rules, filters and handlers", async (t) => {
  const { said, text } = await run(
    t,
    `${THREADS}
    const events = [];
    configure({
      metadata: { service: 'shop', zone: 'main' },
      automatic: ['thread'],
      scrub: { keys: ['iban'], patterns: [/DE\\d+/] },
      filters: [(event) => (event.message === 'noise' ? 'stop' : undefined)],
      handlers: { seen: (event) => events.push(event) },
    });
    const worker = startWorker();
    worker.on('message', () => events.push('message'));
    await log.run({ job: 'of the main thread' }, async () => { await once(worker, 'exit'); await flush(); });
    say('events', events);`,
    withWorker(`${FORWARD}
      configure({ level: 'debug', metadata: { zone: 'worker' } });
      log.info('noise');
      log.with({ time: 5 }).child({ iban: 1 }).debug('paid DE89', { user: { iban: 2, name: 'Zoë' } });
      log.task('job', () => {});`),
  );
  t.deepEqual(said.events[0], {
    level: 'debug',
    time: 5,
    message: 'paid [FILTERED]',
    fields: { user: { iban: '[FILTERED]', name: 'Zoë' } },
    metadata: { service: 'shop', zone: 'worker', iban: '[FILTERED]' },
    origin: 'thread',
  });
  hasLines(t, said.events.slice(1), [{ kind: 'task' }]);
  t.is(said.events.length, 2);
  t.false(text.includes('DE89'));
});

test('forward() drops and counts while the main thread is busy', async (t) => {
  const { lines, said } = await run(
    t,
    `${THREADS}
    const done = new Int32Array(new SharedArrayBuffer(4));
    startWorker(done);
    Atomics.wait(done, 0, 0);`,
    withWorker(
      `${FLOOD.replace('stdout', 'forward')}
      say('stats', stats().default);
      Atomics.store(workerData, 0, 1);
      Atomics.notify(workerData, 0);`,
      { to: 'file' },
    ),
  );
  t.is(said.stats.mode, 'discard');
  t.is(dropped(lines), said.stats.dropped);
  assertAllInOrder(t, lines, 3000 - said.stats.dropped);
});

test('an event larger than a mailbox arrives whole', async (t) => {
  const limits = `configure({ limits: { line: '10MB', string: '10MB' } });`;
  const { lines } = await run(
    t,
    `${THREADS} ${limits} startWorker();`,
    withWorker(`${limits} ${FORWARD} lines(1, { size: 9_000_000 });`, { to: 'file' }),
  );
  t.true(lines[0].pad === 'é'.repeat(4_500_000));
});
