import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import test from 'ava';
import { hasLines, parseLines, until } from '../../../../test/support/lines.js';
import { assertAllInOrder, dropped, numbers, run, start } from './readers.js';

const PARENT = `
  import cluster from 'node:cluster';
  import { spawnSync } from 'node:child_process';
  import { once } from 'node:events';
  configure({ receive: true });
  cluster.setupPrimary({ exec: folder + '/child.mjs' });
  say('address', process.env.CANONLOG_PARENT);
  const blockUntil = (text) => { while (!fs.readFileSync(folder + '/said', 'utf8').includes(text)); };
`;

const withChild = (source, options = '') => ({
  to: 'file',
  modules: { child: `configure({ handlers: { default: forward({ ${options} }) } }); ${source}` },
});

for (const [name, ending] of Object.entries({
  'a natural end': 'process.disconnect()',
  'process.exit()': 'process.exit()',
  'a crash': `configure({ crashes: false }); throw new Error('no')`,
  SIGTERM: `process.kill(process.pid, 'SIGTERM')`,
})) {
  test(`a cluster worker's lines reach the primary after ${name}`, async (t) => {
    const { lines, reports, code, said } = await run(
      t,
      `${PARENT}
      const child = cluster.fork().on('message', () => say('message'));
      await once(child, 'exit');
      process.exit();`,
      withChild(`process.on('message', () => say('message')); lines(10_000); ${ending};`),
    );
    assertAllInOrder(t, lines, 10_000);
    t.deepEqual([code, reports, said.message], [0, [], undefined]);
    t.false(existsSync(dirname(said.address)));
  });
}

for (const [ending, signal] of [
  ['process.exit()', null],
  [`process.kill(process.pid, 'SIGTERM')`, 'SIGTERM'],
]) {
  test(`lines that wait in a child arrive when the parent ends by ${ending}`, async (t) => {
    const result = await run(
      t,
      `${PARENT}
      const child = cluster.fork();
      await once(child, 'message');
      await delay(1);
      child.send('go');
      blockUntil('logged');
      ${ending};`,
      withChild(
        `process.on('message', () => { lines(10_000); say('logged', stats().default); }).send('up');`,
      ),
    );
    t.true(result.said.logged.queued > 5000);
    assertAllInOrder(t, result.lines, 10_000);
    t.like(result, { signal, stderr: '' });
    t.false(existsSync(dirname(result.said.address)));
  });
}

test('what a child logs after its parent has gone is counted', async (t) => {
  const program = await start(
    t,
    `${PARENT}
    const { spawn } = await import('node:child_process');
    spawn(process.execPath, [folder + '/child.mjs'], { stdio: 'inherit' });
    await until(() => stats().default.written > 100);
    process.exit();`,
    withChild(`let logged = 0;
      while (stats().default.failed < 20) lines(5, { from: (logged += 5) - 5 }), await delay(1);
      process.on('exit', () => say('total', logged));`),
  );
  await program.exited;
  const { total } = await until(() =>
    parseLines(readFileSync(program.at('said'), 'utf8')).find((said) => said.total),
  );
  const { lines, reports } = await program.end();
  assertAllInOrder(t, lines, total - dropped(reports));
});

test('a child drops and counts while its parent is busy', async (t) => {
  const { lines, said } = await run(
    t,
    `${PARENT} cluster.fork(); blockUntil('logged');`,
    withChild(
      `lines(5000); say('logged', stats().default); process.exit();`,
      `queueBytes: '100kB'`,
    ),
  );
  t.is(said.logged.mode, 'discard');
  t.is(numbers(lines).length + dropped(lines), 5000);
});

test('the lines of a child that was killed at once, while the parent waited, arrive', async (t) => {
  const { lines, said } = await run(
    t,
    `${PARENT}
    configure({ scrub: { keys: ['pad'] }, filters: [({ origin }) => say('origin', origin)] });
    spawnSync(process.execPath, [folder + '/child.mjs']);`,
    withChild(`lines(10); process.kill(process.pid, 'SIGKILL');`),
  );
  assertAllInOrder(t, lines, 10);
  t.deepEqual([lines[0].pad, said.origin], ['[FILTERED]', 'process']);
});

test('a parent gives up on a child that never answers, and says so', async (t) => {
  const { reports } = await run(
    t,
    `${PARENT}
    configure({ flushTimeout: 20 });
    const child = cluster.fork();
    process.on('exit', () => child.process.kill('SIGKILL'));
    await until(() => stats().default.written > 0);
    process.exit();`,
    withChild('lines(1); for (;;);'),
  );
  t.regex(reports[0].msg, /1 child processes had not finished/);
});

test('a line that is not an event is reported without its text', async (t) => {
  const { lines, stderr } = await run(
    t,
    `${PARENT}
    const { connect } = await import('node:net');
    const event = { level: 'info', time: 1, message: 'fine', fields: {}, metadata: {} };
    const sent = ['{"hunter2', 'null', JSON.stringify({ ...event, level: 'loud' }), JSON.stringify(event)];
    await once(connect(process.env.CANONLOG_PARENT).end(sent.join('\\n') + '\\n').resume(), 'close');`,
  );
  hasLines(t, lines, [{ msg: 'fine' }]);
  t.regex(stderr, /a process forwarded a line that is not an event/);
  t.false(stderr.includes('hunter2'));
});

test('set-up mistakes are named, and change nothing', async (t) => {
  const { said } = await run(
    t,
    `const fails = (settings) => { try { configure(settings); } catch (error) { return error.message; } };
    const left = () => [process.env.CANONLOG_PARENT ?? null, fs.readdirSync(folder + '/tmp')];
    fs.mkdirSync((process.env.TMPDIR = folder + '/tmp'));
    say('orphan', fails({ handlers: { default: forward() } }));
    say('itself', fails({ receive: true, handlers: { default: forward() } }));
    say('after a failure', left());
    configure({ receive: true });
    configure({ receive: false });
    say('after turning it off', left());
    process.env.TMPDIR = folder + '/missing';
    say('no folder', fails({ receive: true, level: 'none' }));
    say('enabled', log.enabled('info'));`,
  );
  t.regex(said.orphan, /no parent to send to.*receive: true/);
  t.is(said.itself, said.orphan);
  t.deepEqual(said['after a failure'], [null, []]);
  t.deepEqual(said['after turning it off'], [null, []]);
  t.regex(said['no folder'], /receive cannot be used: ENOENT.*missing/);
  t.true(said.enabled);
});

test('four cluster workers share one rotating file', async (t) => {
  const program = await start(
    t,
    `${PARENT}
    const rotating = file(folder + '/logs/app.log', { maxBytes: 100_000, maxFiles: 100 });
    configure({ handlers: { default: rotating } });
    for (const WHO of 'abcd') cluster.fork({ WHO });`,
    withChild('lines(2000, { who: process.env.WHO }); process.exit();'),
  );
  t.like(await program.end(), { code: 0, stderr: '' });

  const age = (name) => Number(name.split('.')[2] ?? -1);
  const files = readdirSync(program.at('logs'))
    .filter((name) => /^app\.log(\.\d+)?$/.test(name))
    .sort((a, b) => age(b) - age(a))
    .map((name) => readFileSync(program.at(`logs/${name}`)));
  t.true(files.length > 10 && files.every(({ length }) => length <= 100_000));
  const lines = files.flatMap((bytes) => parseLines(bytes.toString()));
  for (const name of 'abcd') {
    assertAllInOrder(
      t,
      lines.filter(({ who }) => who === name),
      2000,
    );
  }
});
