// Hosts and tools that replace `process.stdout.write`. A real pm2 is in stacks/hosts.
import { readFileSync } from 'node:fs';
import test from 'ava';
import { hasLines, parseLines } from '../../../../test/support/lines.js';
import { assertAllInOrder, dropped, numbers, run, runWithLateReader, start } from './readers.js';

/** As iisnode does: it writes a file of its own, returns nothing and never calls back. */
const collector = (name) =>
  `process.${name}.write = (text) => void fs.appendFileSync(folder + '/${name}', text);`;

const wrapper = (change) => `
  const { write } = process.stdout;
  process.stdout.write = (text, ...rest) => write.call(process.stdout, ${change}, ...rest);`;

async function collected(t, source, options) {
  const program = await start(t, source, options);
  const result = await program.end();
  return { ...result, got: (name) => parseLines(readFileSync(program.at(name), 'utf8')) };
}

test('a host that collects output gets the lines, for as long as it is there', async (t) => {
  const { lines, got, said } = await collected(
    t,
    `lines(1);
    const { write } = process.stdout;
    ${collector('stdout')}
    lines(2, { from: 1 });
    say('flushed', [await flush(), stats().default.written]);
    process.stdout.write = write;
    lines(1, { from: 3 });`,
  );
  t.deepEqual(
    [numbers(lines), numbers(got('stdout')), said.flushed],
    [
      [0, 3],
      [1, 2],
      [true, 3],
    ],
  );
});

test('so does one that replaces the whole stream, also from a batch at exit', async (t) => {
  const { text, got } = await collected(
    t,
    `Object.defineProperty(process, 'stdout', { value: {} });
    ${collector('stdout')}
    configure({ handlers: { default: stdout({ batch: true }) } });
    lines(1000);
    process.exit();`,
  );
  t.is(text, '');
  assertAllInOrder(t, got('stdout'), 1000);
});

test("a host gets the logger's own reports, and keeps stderr apart after 2>&1", async (t) => {
  const { text, got } = await collected(
    t,
    `${collector('stdout')} ${collector('stderr')}
    configure({ handlers: { broken() { throw new Error('no'); } } });
    lines(1);`,
    { mergeStderr: true },
  );
  t.is(text, '');
  hasLines(t, got('stdout'), [{ n: 0 }]);
  hasLines(t, got('stderr'), [{ module: 'canonlog' }]);
});

test('flush waits for a host that writes in the background', async (t) => {
  const { got } = await collected(
    t,
    `const own = fs.createWriteStream(folder + '/stdout');
    process.stdout.write = own.write.bind(own);
    lines(10);
    await flush();
    process.exit();`,
  );
  assertAllInOrder(t, got('stdout'), 10);
});

test('flush does not wait for ever for a callback', async (t) => {
  const { said } = await run(
    t,
    `process.stdout.write = (text, encoding, done) => true; lines(1); say('flushed', await flush());`,
  );
  t.true(said.flushed);
});

test('a host gets the lines of worker threads', async (t) => {
  const { text, got } = await collected(
    t,
    `${collector('stdout')}
    const { Worker } = await import('node:worker_threads');
    new Worker(folder + '/worker.mjs');`,
    { modules: { worker: 'lines(1000);' } },
  );
  t.is(text, '');
  assertAllInOrder(t, got('stdout'), 1000);
});

for (const to of ['pipe', 'socket', 'file']) {
  test(`behind a wrapper, a slow ${to} gets each changed line once, by exit`, async (t) => {
    const { lines, said } = await runWithLateReader(
      t,
      `${wrapper(`text.replace('{', '{"wrapped":true,')`)}
      lines(300, { size: 10_000 });
      say('logged', stats().default.mode);
      process.exit();`,
      { to },
    );
    t.is(said.logged, to === 'file' ? 'direct' : 'queue');
    assertAllInOrder(t, lines, 300);
    t.true(lines.every(({ wrapped }) => wrapped));
  });
}

for (const [when, before] of Object.entries({
  '': '',
  ', and console.log too': 'console.log("-".repeat(1e6));',
})) {
  test(`behind a wrapper, the queue is bounded while the reader is stuck${when}`, async (t) => {
    const { text, said } = await runWithLateReader(
      t,
      `${wrapper('text')}
      configure({ handlers: { default: stdout({ queueBytes: 100_000 }) } });
      ${before}
      const held = process.stdout.writableLength;
      lines(10_000);
      say('logged', [process.stdout.writableLength - held, stats().default.mode]);
      await flush();`,
    );
    t.deepEqual(said.logged, [0, 'discard']);
    const lines = parseLines(text.replace(/-{2,}\n?/g, ''));
    t.is(numbers(lines).length + dropped(lines), 10_000);
  });
}

test('a replacement that turns output into log lines neither loops nor doubles', async (t) => {
  const { lines } = await run(
    t,
    `process.stdout.write = (text) => log.info(text.trim());
    lines(2);
    console.log('printed');`,
  );
  hasLines(t, lines, [{ n: 0 }, { n: 1 }, { msg: 'printed' }]);
});

test('nor does one that logs later loop', async (t) => {
  const { lines } = await run(
    t,
    `process.stdout.write = (text) => setImmediate(() => log.info('later', { text }));
    lines(1);
    await delay(1);
    await new Promise(setImmediate);
    lines(1, { from: 1 });`,
  );
  hasLines(t, lines, [{ msg: 'later' }, { n: 1 }]);
});

test('a replacement that throws loses no line', async (t) => {
  const { lines, code } = await run(
    t,
    `process.stdout.write = () => { throw new Error('no'); }; lines(3);`,
  );
  t.is(code, 0);
  assertAllInOrder(t, lines, 3);
});

test('behind a wrapper, a reader that has gone crashes nothing', async (t) => {
  const program = await start(
    t,
    `${wrapper('text')} say('ready'); await told('gone'); lines(3); say('stats', stats().default);`,
  );
  await program.heard('ready');
  program.hangUp();
  program.tell('gone');
  const { code, said } = await program.end({ read: null });
  t.like({ code, ...said.stats }, { code: 0, failed: 3 });
});
