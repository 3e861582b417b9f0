import { hasLines } from '../../../test/support/lines.js';
import { journalTest, withJournal } from './private-journal.js';

const numbers = (entries) => entries.filter(({ N }) => N).map(({ N }) => Number(N));
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

journalTest('a burst arrives whole and in order despite process.exit()', async (t) => {
  const { entries } = await withJournal(
    t,
    `
    use();
    configure({ flushTimeout: 60_000 });
    for (let n = 0; n < 1000; n++) log.info('line', { n });
    process.exit();`,
  );
  t.deepEqual(numbers(entries), upTo(1000));
});

journalTest('a stalled journald freezes nothing, and every dropped line is counted', async (t) => {
  const { entries, printed } = await withJournal(
    t,
    `
    use({ queueBytes: 20_000, fields: ['n'] });
    configure({ flushTimeout: 60_000 });
    await stall();
    for (let n = 0; n < 3000; n++) log.info('line', { n });
    await new Promise(setImmediate);
    print(stats().default);
    process.kill(journaldPid, 'SIGCONT');
    const flushed = await flush();
    await until(() => stats().default.mode === 'direct');
    print({ flushed, ...stats().default });`,
  );
  const [stalled, resumed] = printed;
  t.is(stalled.mode, 'discard');
  t.true(stalled.queued > 0 && stalled.dropped > 0);
  t.like(resumed, { flushed: false, queued: 0, failed: 0 });
  t.deepEqual(numbers(entries), upTo(resumed.written));
  const reported = entries.reduce((sum, { DROPPED = 0 }) => sum + Number(DROPPED), 0);
  t.is(resumed.written + reported, 3000);
});

journalTest('the exit waits for a stalled journald to resume', async (t) => {
  const { entries, printed } = await withJournal(
    t,
    `
    use();
    configure({ flushTimeout: 60_000 });
    await stall();
    for (let n = 0; n < 1000; n++) log.info('line', { n });
    print(stats().default);
    process.prependListener('exit', () => process.kill(journaldPid, 'SIGCONT'));
    process.exit();`,
  );
  t.true(printed[0].queued > 0);
  t.deepEqual(numbers(entries), upTo(1000));
});

journalTest(
  'the exit gives up on a journald that stays stalled, and reports the loss',
  async (t) => {
    const { entries, reports } = await withJournal(
      t,
      `
    use();
    configure({ flushTimeout: 50 });
    await stall();
    for (let n = 0; n < 1000; n++) log.info('line', { n });`,
    );
    const { dropped, msg } = reports.at(-1);
    t.regex(msg, /lines could not be written/);
    t.deepEqual(numbers(entries), upTo(1000 - dropped));
  },
);

journalTest('lines wait while journald restarts', async (t) => {
  const { entries, printed, reports } = await withJournal(
    t,
    `
    use();
    configure({ flushTimeout: 60_000 });
    log.info('before', { n: 0 });
    execFileSync('journalctl', ['--sync']);
    process.kill(journaldPid);
    await until(() => !existsSync('/proc/' + journaldPid));
    for (let n = 1; n < 50; n++) log.info('meanwhile', { n });
    print(stats().default);

    const second = spawn(JOURNALD, { stdio: 'ignore' });
    try {
      log.info('after', { n: 50 });
      print({ flushed: await flush() });
      await until(() => execFileSync('journalctl', ['-q', '-o', 'cat']).includes('after'));
    } finally {
      second.kill();
    }`,
  );
  hasLines(t, printed, [{ written: 1, queued: 49 }, { flushed: true }]);
  t.regex(reports[0].msg, /cannot write \(ECONNREFUSED.*lines wait in the queue/);
  t.deepEqual(numbers(entries), upTo(51));
});

journalTest('removing the handler closes its socket, also when loaded with require', async (t) => {
  const { entries, printed } = await withJournal(
    t,
    `
    const { createRequire } = await import('node:module');
    const { readdirSync } = await import('node:fs');
    const required = createRequire(process.cwd() + '/')('@canonlog/journald');
    const open = () => readdirSync('/proc/self/fd').length;
    use();
    const before = open();
    for (let n = 0; n < 5; n++) {
      configure({ handlers: { default: required.journald() } });
      log.info('line', { n });
      await flush();
    }
    print({ leaked: open() - before });`,
  );
  t.deepEqual(printed, [{ leaked: 0 }]);
  t.deepEqual(numbers(entries), upTo(5));
});
