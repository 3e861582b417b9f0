import test from 'ava';
import { hasLines, parseLines, until } from '../../../../test/support/lines.js';
import {
  assertAllInOrder,
  dropped,
  numbers,
  openReadEnd,
  run,
  start,
  testWith,
} from './readers.js';

for (const to of ['pipe', 'socket']) {
  test(`a closed ${to} is reported once, and the losses are counted`, async (t) => {
    const program = await start(
      t,
      `lines(5);
      say('logged');
      await told('closed');
      for (let n = 0; n < 20; n++) lines(5), await delay(1);
      say('flushed', [await flush(), await flush()]);
      say('stats', stats().default);`,
      { to },
    );
    await program.heard('logged');
    program.hangUp();
    program.tell('closed');
    const { code, said, reports } = await program.end({ read: null });
    t.is(code, 0);
    t.deepEqual(said.stats, { written: 5, queued: 0, dropped: 0, failed: 100, mode: 'direct' });
    t.deepEqual(said.flushed, [false, true]);
    t.is(reports.length, 2);
    t.regex(reports[0].msg, /cannot write \((EPIPE|ECONNRESET).*counted as lost/);
    t.is(reports[1].dropped, 100);
  });
}

for (const handler of ['stdout()', "file(folder + '/out')"]) {
  test(`a FIFO of ${handler} that gets a new reader resumes with whole lines and the count`, async (t) => {
    const program = await start(
      t,
      `configure({ handlers: { default: ${handler} } });
    lines(100, { size: 8000 + 190, more: 'x'.repeat(3000) });
    say('logged');
    await until(() => stats().default.failed > 0);
    say('failed', stats().default.failed);
    await told('reopened');
    log.info('again');`,
      { to: 'pipe' },
    );
    await program.heard('logged');
    program.hangUp();
    const failed = await program.heard('failed');
    program.read(openReadEnd(program.at('out')));
    // An ending process does not wait for an output that has failed, so the pipe must have room.
    await until(() => program.text());
    program.tell('reopened');
    const { text } = await program.end();
    const [torn, ...whole] = text.trimEnd().split('\n').slice(-3);
    t.false(torn.endsWith('}'));
    hasLines(t, parseLines(whole.join('\n')), [{ msg: 'again' }, { dropped: failed }]);
  });
}

for (const overflow of ['drop', 'block']) {
  testWith(
    'test',
    '-c',
    '/dev/full',
  )(`a full disk hangs nothing, with ${overflow}`, async (t) => {
    const { code, said, reports } = await run(
      t,
      `configure({
        flushTimeout: 3_600_000,
        handlers: { default: stdout({ queueBytes: '50kB', overflow: '${overflow}' }) },
      });
      lines(1000);
      // This one waits behind the first, and so behind its fault.
      configure({ handlers: { default: stdout({ queueBytes: '50kB', overflow: '${overflow}' }) } });
      lines(1000);
      say('stats', stats().default);`,
      { to: '/dev/full' },
    );
    t.is(code, 0);
    t.like(said.stats, { written: 0, mode: 'discard' });
    t.is(reports.filter(({ msg }) => msg.includes('ENOSPC')).length, 1);
    t.is(dropped(reports), 2000);
  });
}

const withTmpfs = testWith('unshare', '-Urm', 'mount', '-t', 'tmpfs', 'none', '/mnt');

withTmpfs('a disk that fills and is freed gets every line, whole', async (t) => {
  const script = `mkdir "$FOLDER/disk" && mount -t tmpfs -o size=512k none "$FOLDER/disk" &&
    head -c 450000 /dev/zero > "$FOLDER/disk/ballast" &&
    "$@" >> "$FOLDER/disk/log" && cat "$FOLDER/disk/log"`;
  const { lines, said, reports } = await run(
    t,
    `lines(1500);
    say('full', stats().default);
    fs.rmSync(folder + '/disk/ballast');
    await until(() => stats().default.queued === 0);`,
    { wrap: ['unshare', '-Urm', 'sh', '-c', script, 'sh'] },
  );
  t.true(said.full.written > 0 && said.full.queued > 0);
  assertAllInOrder(t, lines, 1500);
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /ENOSPC.*lines wait in the queue/);
});

test('a closed stderr as well leaves the program running', async (t) => {
  const program = await start(t, `await told('closed'); lines(100); process.exitCode = 3;`, {
    to: 'pipe',
    mergeStderr: true,
  });
  program.hangUp();
  program.tell('closed');
  t.is((await program.end({ read: null })).code, 3);
});

test('logging with the stack nearly used up does not jam the queue', async (t) => {
  const { lines } = await run(
    t,
    `let calls = 0;
    (function deeper() {
      try { deeper(); } catch {}
      if (calls++ < 400) log.info('deep');
    })();
    lines(5);`,
    { to: 'file' },
  );
  t.deepEqual(numbers(lines), [0, 1, 2, 3, 4]);
});
