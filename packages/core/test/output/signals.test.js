import test from 'ava';
import { until } from '../../../../test/support/lines.js';
import { assertAllInOrder, run, start, testWith } from './readers.js';

const SECOND_COPY = new URL('../../../../test/support/second-copy.js', import.meta.url);
const RAISE = `process.kill(process.pid, 'SIGTERM')`;

/** How applications handle a signal, and how that ends without a logger. */
const HANDLERS = {
  'on, then exit': [`process.on('SIGTERM', () => { handled(); process.exit(4); })`, 4, null],
  'once, then a slow shutdown': [
    `process.once('SIGTERM', async () => {
      await delay(20); handled(); clearInterval(alive); process.exitCode = 5;
    })`,
    5,
    null,
  ],
  'prependOnceListener, then a slow shutdown': [
    `process.prependOnceListener('SIGTERM', async () => {
      await delay(20); handled(); process.exit(6);
    })`,
    6,
    null,
  ],
  'once, then the signal again': [
    `process.once('SIGTERM', () => { handled(); ${RAISE}; })`,
    null,
    'SIGTERM',
  ],
  'once, then the signal again as its last act': [
    `process.once('SIGTERM', async () => {
      await delay(20); handled(); clearInterval(alive); ${RAISE};
    })`,
    null,
    'SIGTERM',
  ],
  'the signal again if it is the only listener': [
    `process.on('SIGTERM', function last() {
      if (process.listenerCount('SIGTERM') !== 1) return;
      process.off('SIGTERM', last); handled(); ${RAISE};
    })`,
    null,
    'SIGTERM',
  ],
  'removeAllListeners, then the signal again': [
    `process.on('SIGTERM', () => { process.removeAllListeners('SIGTERM'); handled(); ${RAISE}; })`,
    null,
    'SIGTERM',
  ],
};

for (const [name, [handler, code, signal]] of Object.entries(HANDLERS)) {
  for (const when of ['before', 'after']) {
    test(`a handler added ${when} lines queue works as ever: ${name}`, async (t) => {
      const steps = [handler, 'lines(3000)'];
      const program = await start(
        t,
        `const alive = stay();
        let calls = 0;
        const handled = () => { lines(1, { from: 3000 }); say('handled', ++calls); };
        ${(when === 'before' ? steps : steps.toReversed()).join(';\n')};
        say('logged');`,
        { to: 'pipe' },
      );
      await program.heard('logged');
      program.child.kill('SIGTERM');
      await program.heard('handled');
      const result = await program.end();
      t.like(result, { code, signal, said: { handled: 1 } });
      assertAllInOrder(t, result.lines, 3001);
    });
  }
}

test('two copies of core share one queue and one listener', async (t) => {
  const program = await start(
    t,
    `const { secondCopy } = await import('${SECOND_COPY}');
    const other = secondCopy('@canonlog/core');
    other.configure({ handlers: { second: other.stdout({ level: 'error' }) } });
    for (let n = 0; n < 6000; n++) (n % 2 ? log : other.log).info('line', { n });
    other.log.error('twice');
    stay();
    say('logged', [other.log === log, process.listenerCount('SIGTERM')]);`,
    { to: 'pipe' },
  );
  t.deepEqual(await program.heard('logged'), [false, 1]);
  program.child.kill('SIGTERM');
  const result = await program.end();
  t.is(result.signal, 'SIGTERM');
  assertAllInOrder(t, result.lines, 6000);
  t.is(result.lines.filter(({ msg }) => msg === 'twice').length, 2);
});

test('a process that never had to queue still dies of a signal while it spins', async (t) => {
  const program = await start(t, `lines(5); say('logged'); for (;;);`, { to: 'pipe' });
  await program.heard('logged');
  program.child.kill('SIGTERM');
  t.is((await program.end()).signal, 'SIGTERM');
});

test('emitting a signal as an event ends nothing', async (t) => {
  const result = await run(
    t,
    `configure({ handlers: { default: stdout({ batch: true }) } });
    lines(1);
    process.emit('SIGTERM', 'SIGTERM');`,
  );
  t.like(result, { code: 0, signal: null });
});

test("the application's beforeExit listener is called once", async (t) => {
  const result = await run(
    t,
    `configure({ handlers: { default: stdout({ batch: true }) } });
    let calls = 0;
    process.on('beforeExit', () => say('calls', ++calls));
    lines(1);`,
  );
  t.is(result.said.calls, 1);
});

test('a second signal ends the wait for a stuck reader', async (t) => {
  const program = await start(
    t,
    `configure({ flushTimeout: 3_600_000 }); lines(3000); stay(); say('logged');`,
    { to: 'pipe' },
  );
  await program.heard('logged');
  await until(() => !program.child.kill('SIGINT'));
  t.is((await program.end()).signal, 'SIGINT');
});

testWith('script', '-V')('Ctrl-C stops a loop that logs to a terminal', async (t) => {
  const program = await start(
    t,
    `lines(3000); say('logged', stats().default); for (;;) lines(1);`,
    {
      to: 'terminal',
    },
  );
  t.is((await program.heard('logged')).mode, 'queue');
  program.child.stdin.write('\x03');
  t.is((await program.end()).code, 130);
});

const AS_PROCESS_ONE = ['unshare', '-Urp', '--kill-child'];

testWith(...AS_PROCESS_ONE, 'true')('process 1 survives SIGTERM with its queue', async (t) => {
  const program = await start(
    t,
    `configure({ flushTimeout: 0 });
    lines(3000);
    ${RAISE};
    await delay(20);
    configure({ flushTimeout: 60_000 });
    say('survived', process.pid);`,
    { to: 'pipe', wrap: AS_PROCESS_ONE },
  );
  t.is(await program.heard('survived'), 1);
  assertAllInOrder(t, (await program.end()).lines, 3000);
});
