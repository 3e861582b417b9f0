import test from 'ava';
import { assertAllInOrder, dropped, numbers, run, runWithLateReader, start } from './readers.js';

const from = (lines, who) => lines.filter((line) => line.who === who);

test('handlers that replace one with a backlog keep the order', async (t) => {
  const program = await start(
    t,
    `for (let round = 0; round < 4; round++) {
      configure({ handlers: { default: stdout() } });
      lines(1000, { from: round * 1000 });
    }
    say('logged');
    for (let n = 4000; n < 4100; n++) lines(1, { from: n }), await delay(1);
    say('flushed', await flush());
    process.kill(process.pid, 'SIGKILL');`,
    { to: 'pipe' },
  );
  await program.heard('logged');
  const { lines, said } = await program.end();
  assertAllInOrder(t, lines, 4100);
  t.true(said.flushed);
});

test('a removed handler still writes its backlog and counts its losses', async (t) => {
  const { lines } = await runWithLateReader(
    t,
    `configure({ handlers: { default: stdout({ queueBytes: '100kB' }) } });
    lines(3000);
    configure({ handlers: { default: null } });
    lines(10);
    say('logged');`,
    { to: 'pipe' },
  );
  t.is(numbers(lines).length + dropped(lines), 3000);
});

for (const second of ['stdout', 'stderr']) {
  test(`stdout() and ${second}() on one pipe do not split each other's long lines`, async (t) => {
    const { lines } = await runWithLateReader(
      t,
      `const only = (who) => ({ filters: [(event) => (event.fields.who === who ? event : 'stop')] });
      configure({ handlers: { default: stdout(only('a')), second: ${second}(only('b')) } });
      for (let n = 0; n < 300; n++) for (const who of 'ab') lines(1, { from: n, who, size: 7000 });
      say('logged');
      await flush();`,
      { to: 'pipe', mergeStderr: true },
    );
    for (const who of 'ab') assertAllInOrder(t, from(lines, who), 300);
  });
}

for (const to of ['pipe', 'socket']) {
  test(`processes that share a ${to} do not tear lines of up to 4,096 bytes`, async (t) => {
    const program = await start(
      t,
      `const { spawn } = await import('node:child_process');
      for (const who of 'abc') {
        spawn(process.execPath, [folder + '/child.mjs', who], { stdio: 'inherit' });
      }`,
      {
        to,
        modules: {
          child: `const who = process.argv[2];
            await told('go');
            for (let n = 0; n < 600; n++) lines(1, { from: n, who, size: n % 3 ? 300 : 3990 });
            say(who);`,
        },
      },
    );
    program.tell('go');
    await program.heard('c');
    const { lines } = await program.end();
    for (const who of 'abc') assertAllInOrder(t, from(lines, who), 600);
  });
}

test('replacing handlers leaks no listener, descriptor or timer', async (t) => {
  const { said, stderr, code } = await run(
    t,
    `const { PassThrough } = await import('node:stream');
    const target = new PassThrough().resume();
    const census = () => ({
      listeners: process.eventNames().map((name) => [String(name), process.listenerCount(name)]),
      descriptors: fs.readdirSync('/dev/fd').length,
      onStream: target.listenerCount('error') + target.listenerCount('close'),
    });
    async function churn(rounds) {
      for (let round = 0; round < rounds; round++) {
        configure({ handlers: { default: stdout({ batch: true }), other: stream(target) } });
        lines(100);
      }
      configure({ handlers: { other: null } });
      await flush();
      return census();
    }
    say('once', await churn(1));
    say('often', await churn(50));`,
    { to: 'pipe' },
  );
  t.deepEqual(said.often, said.once);
  t.is(said.often.onStream, 0);
  t.like({ stderr, code }, { stderr: '', code: 0 });
});
