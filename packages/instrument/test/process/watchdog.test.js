import { readFileSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { build } from 'esbuild';
import { instrument } from '@canonlog/instrument';
import { parseLines, until } from '../../../../test/support/lines.js';
import { runProgram, scratchFolder } from '../../../../test/support/program.js';
import { APP, blame, startApp } from './support.js';

const node = (...flags) => ({ command: [process.execPath, ...flags, APP] });

test.serial('a healthy process has no thread, and the first stall starts one', async (t) => {
  const app = await startApp(t);
  t.is(await app.send('/threads').answer, '0');
  t.deepEqual(blame(await app.visit('/spin/100')), []);
  await app.watched();
  t.is(await app.send('/threads').answer, '1');
});

test.serial(
  'it opens no port, prints nothing, runs no preload and keeps no process alive',
  async (t) => {
    const env = { NODE_OPTIONS: '--import=data:text/javascript,process._rawDebug(1)' };
    const app = await startApp(t, { watchdog: true }, { env });
    await app.watched();
    if (process.platform === 'linux') t.is(listeningSockets(app.child.pid), 1);
    await app.visit('/close');
    const { code, stderr, stdout, lines } = await app.ended;
    t.deepEqual({ code, stderr }, { code: 0, stderr: '1\n' });
    t.is(stdout.trim().split('\n').length, lines.length);
  },
);

function listeningSockets(pid) {
  const own = readdirSync(`/proc/${pid}/fd`).map((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return 'closed meanwhile';
    }
  });
  const rows = readFileSync(`/proc/${pid}/net/tcp`, 'utf8').split('\n');
  const sockets = rows.map((row) => row.trim().split(/\s+/));
  return sockets.filter((row) => row[3] === '0A' && own.includes(`socket:[${row[9]}]`)).length;
}

test.serial('an exit at the end of a stall prints nothing, and loses no line', async (t) => {
  const app = await startApp(t, { watchdog: true });
  await app.watched();
  const { id } = app.send('/exit/1050');
  const { code, stderr } = await app.ended;
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  t.like(app.named('event loop blocked').at(-1), { request_id: id, blocked_by: 'GET /exit/:n' });
});

test('a stall that never ends has a line, and a signal still ends the process', async (t) => {
  const app = await startApp(t, { watchdog: true });
  await app.watched();
  const { id } = app.send('/match/60');
  const line = await until(() => app.named('event loop blocked').find(({ ongoing }) => ongoing));
  t.like(line, { level: 'warning', request_id: id, blocked_by: 'GET /match/:n' });
  t.regex(line.blocking_at, /^match \(app\.js:\d+\)$/);
  t.true(line.stall_ms >= 3900);
  app.child.kill('SIGTERM');
  t.like(await app.ended, { signal: 'SIGTERM', stderr: '' });
});

test('an endless stall in native code has a line with no culprit', async (t) => {
  const app = await startApp(t, { watchdog: true });
  await app.watched();
  app.send('/child/8000');
  const line = await until(() => app.named('event loop blocked').find(({ ongoing }) => ongoing));
  t.deepEqual(Object.keys(line), ['time', 'level', 'msg', 'stall_ms', 'ongoing']);
});

test("the line of an endless stall goes to the application's file, in its format", async (t) => {
  const path = join(scratchFolder(t), 'app.log');
  const app = await startApp(t, { watchdog: true }, { env: { ECS_FILE: path } });
  app.send('/sleep/60000');
  const read = () => parseLines(readFileSync(path, 'utf8'));
  const line = await until(() => read().find(({ message }) => message === 'event loop blocked'));
  t.regex(JSON.stringify(line), /"@timestamp".*GET \/sleep\/:n/);
  t.is(app.output.stderr, '');
});

test.serial('it works beside a debugger port, and in a bundle', async (t) => {
  const outfile = join(scratchFolder(t), 'bundle.mjs');
  const options = { bundle: true, minify: true, keepNames: true, platform: 'node', format: 'esm' };
  await build({ ...options, entryPoints: [APP], outfile });
  const command = [process.execPath, '--inspect=127.0.0.1:0', outfile];
  const app = await startApp(t, { watchdog: true }, { command });
  t.regex(await app.watched(), /bundle\.mjs:\d+/);
  await app.visit('/close');
  const { code, stderr } = await app.ended;
  t.is(code, 0);
  t.regex(stderr, /^Debugger listening on .*\nFor help, .*\n$/);
});

test.serial('under the permission model it does without, and says nothing', async (t) => {
  const known = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
  const flags = [known('--permission') ? '--permission' : '--experimental-permission'];
  flags.push('--allow-fs-read=*', '--no-warnings', ...['--allow-net'].filter(known));
  const app = await startApp(t, { watchdog: true }, node(...flags));
  const [victim] = await app.waiting(['/wait'], () => app.visit('/spin/150'));
  t.true(victim.blocked_ms >= 140);
  t.deepEqual(blame(victim), []);
  t.is(app.output.stderr, '');
});

test.serial('it starts when no code can be read, and undoing instrument() ends it', async (t) => {
  const { stderr, code, lines } = await runProgram(`
    import fs from 'node:fs';
    import { once } from 'node:events';
    import { setTimeout as delay } from 'node:timers/promises';
    import { instrument, log } from '@canonlog/instrument';
    const keepAlive = setInterval(() => {}, 1000);
    const undo = instrument();
    for (const name of ['readFileSync', 'realpathSync']) fs[name] = () => { throw new Error('no files'); };
    const started = once(process, 'worker');
    log.task('sleep', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200));
    const [worker] = await started;
    await once(worker, 'online');
    undo();
    await once(worker, 'exit');
    clearInterval(keepAlive);
    log.info('left', { globals: Object.getOwnPropertySymbols(globalThis).map(String).filter((key) => /look/.test(key)) });`);
  t.deepEqual({ stderr, code }, { stderr: '', code: 0 });
  t.like(lines.at(-1), { msg: 'left' });
  t.deepEqual(lines.at(-1).globals, []);
});

test.serial('wrong options are refused by name', (t) => {
  t.throws(() => instrument({ watchdog: 'yes' }), { message: /watchdog must be true or false/ });
  for (const stuck of [0, -1, '30s', true, NaN]) {
    t.throws(() => instrument({ stuck }), { message: /stuck must be a number of milliseconds/ });
  }
});
