import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import test from 'ava';
import { COMMAND, ENV, folder, request, run, start, times } from './_command.js';

test('--help shows examples, also after a command', async (t) => {
  for (const args of [['--help'], ['stats', '-h']]) {
    const { stdout, code } = await run(args);
    t.regex(stdout, /Examples:\n {2}canonlog pretty/);
    t.is(code, 0);
  }
});

test("--version is the package's", async (t) => {
  const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url)));
  t.is((await run(['--version'])).stdout, `${version}\n`);
});

const MISTAKES = [
  [[], /no command/],
  [['stat'], /unknown command "stat"/],
  [['stats', '--jsno'], /--jsno/],
  [['stats', '--by'], /--by/],
  [['stats', '--by', 'a,'], /--by needs/],
  [['stats', '--follow'], /option of pretty/],
  [['pretty', '--follow', '--merge'], /files that end/],
  [['why'], /needs a question/],
  [['why', 'app.log'], /needs a question/],
  [['why', 'status=>5'], /why "status=>5" is not a condition/],
  [['compare'], /either --at TIME or --by FIELD/],
  [['compare', '--at', '1h', '--by', 'version'], /either/],
  [['compare', '--at', 'noon'], /--at "noon" is not a time/],
  [['compare', '--at', '1h', '--after', '2'], /go with --by/],
  [['report', '--json'], /not of report/],
  [['pretty', '--level', 'loud'], /"loud" is not a level/],
  [['pretty', '--since', '01/02/2026'], /not a time/],
  [['pretty', '--until', '2026-02-30'], /not a time/],
  [['pretty', '--since', '1h', '--until', '2h'], /not before/],
  [['pretty', '--where', 'status'], /not a condition/],
  [['pretty', '--where', 'status=>500'], /not a condition/],
  [['pretty', '--where', 'status>='], /not a condition/],
  [['pretty', '--where', 'duration_ms>1s'], /plain number/],
];

for (const [args, message] of MISTAKES) {
  test(`wrong usage exits with 2: canonlog ${args.join(' ')}`, async (t) => {
    const { stdout, stderr, code } = await run(args, request());
    t.regex(stderr, message);
    t.deepEqual({ stdout, code }, { stdout: '', code: 2 });
  });
}

test('a file that cannot be read exits with 1 before any output', async (t) => {
  const path = folder(t, { good: request() });
  t.deepEqual(await run(['pretty', path('good'), path('missing')]), {
    stdout: '',
    stderr: `canonlog: cannot read ${path('missing')}: no such file or directory\n`,
    code: 1,
  });
  const directory = await run(['stats', path('.')]);
  t.regex(directory.stderr, /is a directory/);
  t.is(directory.code, 1);
});

test('is quiet when the reader leaves', async (t) => {
  const path = folder(t, { log: times(30_000, () => request()) });
  const { child, ended } = start(['pretty', path('log')]);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  t.like(await ended, { stderr: '', code: 0 });
});

test('colours a pipe only when forced', async (t) => {
  for (const command of ['pretty', 'stats']) {
    t.notRegex((await run([command], request())).stdout, /\x1b/);
    t.regex((await run([command], request(), { env: { FORCE_COLOR: '1' } })).stdout, /\x1b\[/);
  }
});

// util-linux's `script` gives a command a terminal.
const hasScript = /util-linux/.test(spawnSync('script', ['--version']).stdout);

function onTerminal(args) {
  const command = [process.execPath, COMMAND, ...args].map((word) => `'${word}'`).join(' ');
  const env = { ...ENV, TERM: 'xterm' };
  return spawnSync('script', ['-qec', command, '/dev/null'], { env, encoding: 'utf8' });
}

(hasScript ? test : test.skip)(
  'on a terminal: colour, progress and no wait for stdin',
  async (t) => {
    const path = folder(t, {
      small: request(),
      large: request({ x: 'x'.repeat(9000) }).repeat(2000),
    });
    const small = onTerminal(['stats', path('small')]).stdout;
    t.regex(small, /\x1b\[1mMETHOD/);
    t.notRegex(small, /Read \d+ MB/);
    t.regex(
      onTerminal(['stats', path('large')]).stdout,
      /Read \d+ MB \(\d+%\)\r\x1b\[K\x1b\[1mMETHOD/,
    );
    t.is((await run(['stats', path('large')])).stderr, '');
    t.is(onTerminal(['stats']).status, 2);
  },
);
