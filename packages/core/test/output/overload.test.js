import test from 'ava';
import { configure, stdout } from '@canonlog/core';
import { hasLines, until } from '../../../../test/support/lines.js';
import {
  assertAllInOrder,
  dropped,
  numbers,
  run,
  runWithLateReader,
  start,
  testWith,
} from './readers.js';

for (const to of ['pipe', 'socket', 'terminal']) {
  const check = to === 'terminal' ? testWith('script', '-V') : test;

  check(`requests are answered while nobody reads the ${to}`, async (t) => {
    const program = await start(
      t,
      `const { createServer } = await import('node:http');
      const { execSync } = await import('node:child_process');
      lines(1);
      // This makes the shared descriptor blocking again.
      execSync('true', { stdio: 'inherit' });
      const server = createServer((request, response) => {
        lines(5000, { from: 1 });
        response.end(JSON.stringify(stats().default));
        server.close();
      }).listen(0, '127.0.0.1', () => say('port', server.address().port));`,
      { to },
    );
    const url = `http://127.0.0.1:${await program.heard('port')}`;
    const counts = await (await fetch(url, { headers: { connection: 'close' } })).json();
    t.like(counts, { mode: 'queue', dropped: 0, failed: 0 });
    t.is(counts.written + counts.queued, 5001);
    assertAllInOrder(t, (await program.end()).lines, 5001);
  });
}

for (const batch of [false, true]) {
  test(`a full queue drops, counts, and recovers by itself, with batch ${batch}`, async (t) => {
    const program = await start(
      t,
      `configure({ handlers: { default: stdout({ queueBytes: '100kB', batch: ${batch} }) } });
      lines(5000);
      say('logged', stats().default);
      await until(() => stats().default.mode === 'direct');
      say('recovered', stats().default);`,
      { to: 'pipe' },
    );
    const full = await program.heard('logged');
    t.is(full.mode, 'discard');
    t.is(full.written + full.queued + full.dropped, 5000);
    t.true(full.queued < 600);

    const { lines, reports, said } = await program.end();
    assertAllInOrder(t, lines, 5000 - full.dropped);
    t.like(said.recovered, { written: 5000 - full.dropped, queued: 0, dropped: full.dropped });
    t.like(lines.at(-2), {
      level: 'warning',
      msg: 'the queue is full, so lines are being dropped',
    });
    t.like(lines.at(-1), { msg: 'lines are no longer being dropped', dropped: full.dropped });
    hasLines(t, reports, [{ msg: `handler default (stdout): ${lines.at(-2).msg}` }]);
    t.is(dropped(reports), 0);
  });
}

test('errors have room when lesser lines are being dropped, but not without end', async (t) => {
  const { lines } = await runWithLateReader(
    t,
    `configure({ handlers: { default: stdout({ queueBytes: '200kB', reserveBytes: '50kB' }) } });
    lines(3000);
    lines(1000, { level: 'warning' });
    lines(1000, { level: 'error' });
    say('logged');`,
    { to: 'pipe' },
  );
  const at = (level) => numbers(lines.filter((line) => line.level === level)).length;
  t.is(at('warning'), 0);
  t.true(at('error') > 200 && at('error') < 300);
  t.is(numbers(lines).length + dropped(lines), 5000);
});

test('a periodic report says that dropping goes on', async (t) => {
  const program = await start(
    t,
    `configure({ handlers: { default: stdout({ queueBytes: '50kB', reportInterval: 10 }) } });
    lines(3000);
    await told('end');`,
    { to: 'pipe' },
  );
  await until(() => program.reports().some(({ msg }) => /still being dropped, \d+/.test(msg)));
  program.tell('end');
  const { lines } = await program.end();
  t.true(lines.some(({ msg, dropped }) => /still being dropped/.test(msg) && dropped > 0));
  t.is(numbers(lines).length + dropped(lines), 3000);
});

test('a loop that never yields stays within a small heap, and every line is counted', async (t) => {
  const { lines, code } = await run(
    t,
    `configure({ handlers: { default: stdout({ queueBytes: '64kB' }) } }); lines(100_000, { size: 20 });`,
    { to: 'pipe', nodeArgs: ['--max-old-space-size=32'] },
  );
  t.is(code, 0);
  const found = numbers(lines);
  t.is(found.length + dropped(lines), 100_000);
  t.true(found.every((n, index) => index === 0 || n > found[index - 1]));
});

test('up to directBytes, waiting lines do not count as queueing', async (t) => {
  const { said } = await runWithLateReader(
    t,
    `configure({ handlers: { default: stdout({ directBytes: '100kB' }) } });
    while (stats().default.queued < 10) lines(1);
    say('few', stats().default.mode);
    lines(1000);
    say('logged', stats().default.mode);`,
    { to: 'pipe' },
  );
  t.deepEqual(said, { few: 'direct', logged: 'queue' });
});

test("overflow: 'block' waits for the reader and drops nothing", async (t) => {
  const program = await start(
    t,
    `configure({ handlers: { default: stdout({ queueBytes: '10kB', overflow: 'block' }) } });
    let most = 0;
    for (let n = 0; n < 5000; n++) {
      lines(1, { from: n });
      most = Math.max(most, stats().default.queued);
      if (most === 45) say('full');
    }
    say('most', most);`,
    { to: 'pipe' },
  );
  await program.heard('full');
  const { lines, reports, said } = await program.end();
  assertAllInOrder(t, lines, 5000);
  t.true(said.most < 60);
  t.deepEqual(reports, []);
});

test('flush waits for a slow reader, and gives up on a stuck one', async (t) => {
  const program = await start(
    t,
    `configure({ flushTimeout: 20, handlers: { busy: () => {} } });
    lines(3000);
    // Another handler's progress must not keep the flush waiting.
    const ticking = setInterval(() => log.info('tick'), 1);
    say('stuck', await flush());
    clearInterval(ticking);
    configure({ flushTimeout: 60_000 });
    say('flushed', await flush());
    process.kill(process.pid, 'SIGKILL');`,
    { to: 'pipe' },
  );
  t.false(await program.heard('stuck'));
  const { lines, reports, said } = await program.end();
  t.true(said.flushed);
  assertAllInOrder(t, lines, 3000);
  t.regex(reports[0].msg, /^flush gave up on handler default after 20 ms; \d+ lines wait/);
});

test('wrong queue options are refused by name', (t) => {
  const refuses = (options, message) =>
    t.throws(() => configure({ handlers: { default: stdout(options) } }), { message });
  refuses({ overflow: 'wait' }, /stdout\(\)\.overflow must be one of drop, block/);
  refuses({ queueBytes: 0 }, /stdout\(\)\.queueBytes must be a size/);
  refuses({ queueBytes: 10, reserveBytes: 10 }, /reserveBytes must be less than queueBytes/);
  refuses({ resumeBytes: '8MB' }, /resumeBytes must be less than/);
  refuses({ sync: true }, /stdout\(\)\.sync is not an option/);
});
