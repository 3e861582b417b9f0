import test from 'ava';
import { assertAllInOrder, dropped, numbers, run, runWithLateReader, start } from './readers.js';

/** About 550 kB, over twice what a pipe or a socket holds. */
const MORE_THAN_FITS = 3000;

const ENDINGS = {
  'a natural end': ['process.exitCode = 3', 3, null],
  'process.exit()': ['stay(); process.exit(7)', 7, null],
  'an uncaught error': ['stay(); setImmediate(() => { throw new Error("no"); })', 1, null],
  'an unhandled rejection': ['stay(); Promise.reject(new Error("no"))', 1, null],
  SIGTERM: ['stay(); process.kill(process.pid, "SIGTERM")', null, 'SIGTERM'],
  SIGINT: ['stay(); process.kill(process.pid, "SIGINT")', null, 'SIGINT'],
};

for (const [name, [ending, code, signal]] of Object.entries(ENDINGS)) {
  for (const to of ['file', 'pipe', 'socket']) {
    for (const batch of [false, true]) {
      test(`all lines reach a ${to} after ${name}${batch ? ', in batches' : ''}`, async (t) => {
        const result = await runWithLateReader(
          t,
          `configure({ handlers: { default: stdout({ batch: ${batch} }) } });
          lines(${MORE_THAN_FITS});
          say('logged');
          ${ending}`,
          { to },
        );
        assertAllInOrder(t, result.lines, MORE_THAN_FITS);
        t.like(result, { code, signal });
        t.deepEqual(result.reports, []);
      });
    }
  }
}

test('a line is with the system when the call returns, and so survives SIGKILL', async (t) => {
  const result = await run(t, `lines(10); process.kill(process.pid, 'SIGKILL');`, { to: 'pipe' });
  assertAllInOrder(t, result.lines, 10);
});

test('a batch is written by the end of the turn, and at once by an error', async (t) => {
  const result = await run(
    t,
    `configure({ handlers: { default: stdout({ batch: true }) } });
    lines(3);
    say('held', stats().default);
    await new Promise(setImmediate);
    say('later', stats().default);
    lines(2, { from: 3 });
    lines(1, { from: 5, level: 'error' });
    process.kill(process.pid, 'SIGKILL');`,
  );
  t.like(result.said, { held: { written: 0, queued: 3 }, later: { written: 3, queued: 0 } });
  assertAllInOrder(t, result.lines, 6);
});

for (const batch of [false, true]) {
  test(`lines logged by a later exit listener arrive, with batch ${batch}`, async (t) => {
    const result = await runWithLateReader(
      t,
      `configure({ handlers: { default: stdout({ batch: ${batch} }) } });
      process.on('exit', () => { say('logged'); lines(2000, { from: 1 }); });
      lines(1);`,
      { to: 'pipe' },
    );
    assertAllInOrder(t, result.lines, 2001);
  });
}

for (const to of ['pipe', 'socket']) {
  for (const name of ['a natural end', 'process.exit()', 'SIGTERM']) {
    test(`${name} gives up on a stuck ${to}, and reports what is left`, async (t) => {
      const [ending, code, signal] = ENDINGS[name];
      const program = await start(
        t,
        `configure({ flushTimeout: 50, handlers: { default: stdout({ queueBytes: '500kB' }) } });
        lines(10_000);
        ${ending}`,
        { to },
      );
      const result = await program.end({ read: false });
      t.like(result, { code, signal });
      t.regex(result.reports.at(-1).msg, /handler default \(stdout\): \d+ lines could not be/);
      t.is(numbers(result.lines).length + dropped([...result.lines, ...result.reports]), 10_000);
    });
  }
}
