import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hasLines, parseLines, until } from '../../../test/support/lines.js';
import { cleanEnv } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);

const PM2 = join(import.meta.dirname, '../node_modules/pm2');
const APP = join(import.meta.dirname, 'apps/managed.js');

let home, env, daemon;
let daemonOutput = '';

test.before(async () => {
  home = mkdtempSync(join(tmpdir(), 'canonlog-pm2-'));
  // Without this file, pm2's first command asks its makers for the newest version.
  writeFileSync(join(home, 'touch'), '');
  writeFileSync(join(home, 'module_conf.json'), JSON.stringify({ pm2: { sysmonit: 'false' } }));
  env = cleanEnv({ PM2_HOME: home, PM2_DISABLE_VERSION_CHECK: 'true', PM2_NO_INTERACTION: 'true' });
  daemon = spawn(process.execPath, [join(PM2, 'lib/Daemon.js')], { env });
  for (const stream of [daemon.stdout, daemon.stderr]) {
    stream.on('data', (text) => (daemonOutput += text));
  }
  await until(() =>
    ['rpc.sock', 'pub.sock', 'pm2.pid'].every((name) => existsSync(join(home, name))),
  );
});

test.after.always(async () => {
  // It stops its applications first.
  if (daemon?.kill('SIGTERM')) await once(daemon, 'exit');
  rmSync(home, { recursive: true, force: true });
});

const pm2 = (args, more) =>
  promisify(execFile)(process.execPath, [join(PM2, 'bin/pm2'), ...args], {
    env: { ...env, ...more },
  });

async function start(mode, ending, ...flags) {
  const name = [mode, ending, flags.length].join('-');
  const [out, err] = [join(home, `${name}.out`), join(home, `${name}.err`)];
  const args = ['start', APP, '--name', name, '--no-autorestart', '-o', out, '-e', err, ...flags];
  await pm2(mode === 'cluster' ? [...args, '-i', '1'] : args, { ENDING: ending });
  const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
  return { name, out: () => read(out), err: () => read(err) };
}

const LOGGED = [
  { msg: 'from a thread' },
  ...Array.from({ length: 500 }, (_, n) => ({ n })),
  { msg: 'to stderr' },
];

/** A thread's line travels by way of the main thread, and so may come later than those. */
const threadFirst = (text) =>
  parseLines(text).sort((a, b) => (b.msg === 'from a thread') - (a.msg === 'from a thread'));

for (const mode of ['fork', 'cluster']) {
  test.serial(`${mode} mode: the application's log has all lines, up to pm2 stop`, async (t) => {
    const app = await start(mode, 'stop');
    await until(() => app.out().includes('waiting'));
    await pm2(['stop', app.name]);
    await until(() => app.out().includes('/open'));
    hasLines(t, threadFirst(app.out()), [
      ...LOGGED,
      { msg: 'waiting' },
      { path: '/open', aborted: true },
    ]);
    hasLines(t, parseLines(app.err()), [{ msg: 'to stderr' }]);
    hasLines(t, parseLines(daemonOutput), []);
  });
}

test.serial('cluster mode: the lines just before process.exit() arrive', async (t) => {
  const app = await start('cluster', 'exit');
  await until(() => new RegExp(`${app.name}.* exited`).test(daemonOutput));
  hasLines(t, threadFirst(app.out()), LOGGED);
});

test.serial('cluster mode: the lines just before SIGKILL arrive', async (t) => {
  const app = await start('cluster', 'kill');
  await until(() => new RegExp(`${app.name}.* exited`).test(daemonOutput));
  const ofMain = parseLines(app.out()).filter(({ msg }) => msg !== 'from a thread');
  hasLines(t, ofMain, LOGGED.slice(1));
});

test.serial('cluster mode: the line of a crash arrives', async (t) => {
  const app = await start('cluster', 'crash');
  await until(() => new RegExp(`${app.name}.* exited`).test(daemonOutput));
  hasLines(t, threadFirst(app.out()), [...LOGGED, { error: { message: 'boom' } }]);
});

test.serial("cluster mode: pm2's own options apply to each line", async (t) => {
  const app = await start('cluster', 'exit', '--log-date-format', '[stamp]');
  await until(() => new RegExp(`${app.name}.* exited`).test(daemonOutput));
  hasLines(t, parseLines(app.out()), []);
  hasLines(t, threadFirst(app.out().replaceAll('stamp: ', '')), LOGGED);
});
