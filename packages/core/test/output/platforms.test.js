// Runs the code for other systems on this one. What their kernels do is beyond these tests.
import test from 'ava';
import { assertAllInOrder, run, runWithLateReader, testWith } from './readers.js';

/** On Windows, Node makes a piped stdout blocking as it opens it. */
const BLOCKING = 'process.stdout._handle&&process.stdout._handle.setBlocking(true)';

const pretend = (platform) => ({
  nodeArgs: [
    '--import',
    `data:text/javascript,Object.defineProperty(process,"platform",{value:"${platform}"});${platform === 'win32' ? BLOCKING : ''}`,
  ],
});

for (const to of ['pipe', 'socket']) {
  test(`as on macOS, a stuck ${to} does not block, and gets every line at exit`, async (t) => {
    const { lines, said } = await runWithLateReader(
      t,
      `lines(5000); say('logged', [process.platform, stats().default.mode]); process.exit();`,
      { to, ...pretend('darwin') },
    );
    t.deepEqual(said.logged, ['darwin', 'queue']);
    assertAllInOrder(t, lines, 5000);
  });
}

for (const to of ['pipe', 'file']) {
  test(`as on Windows, a ${to} is written synchronously, in UTF-8`, async (t) => {
    const { lines, said } = await run(t, `lines(5000); say('stats', stats().default);`, {
      to,
      ...pretend('win32'),
    });
    t.like(said.stats, { written: 5000, queued: 0 });
    t.is(lines[0].pad, 'é'.repeat(50));
    assertAllInOrder(t, lines, 5000);
  });
}

for (const platform of ['darwin', 'win32']) {
  testWith('script', '-V')(`as on ${platform}, a terminal gets every line`, async (t) => {
    const { lines, said } = await run(
      t,
      `const original = Object.getPrototypeOf(process.stdout);
      const { write } = original;
      let strings = 0;
      original.write = function (text) {
        strings += typeof text === 'string';
        return write.call(this, text);
      };
      lines(1000);
      say('strings', strings);
      process.exit();`,
      { to: 'terminal', ...pretend(platform) },
    );
    assertAllInOrder(t, lines, 1000);
    // Only Node's own stream shows UTF-8 properly on a Windows console.
    t.is(said.strings, platform === 'win32' ? 1000 : 0);
  });
}

test('as on Windows, receiving from processes is refused', async (t) => {
  const { stderr } = await run(t, `configure({ receive: true });`, pretend('win32'));
  t.regex(stderr, /receive cannot be used: it is not supported on Windows/);
});
