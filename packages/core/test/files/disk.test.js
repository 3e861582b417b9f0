import { spawn, spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import test from 'ava';
import { ROOT, cleanEnv, finished, runProgram } from '../../../../test/support/program.js';
import { logPath, programWith, range } from './support.js';

/** A program whose every sync, also that of a compressed archive, waits for `release()`. */
const SLOW_DISK = `
  import { syncBuiltinESMExports } from 'node:module';
  import { setTimeout as delay } from 'node:timers/promises';
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const { fsync } = fs;
  fs.fsync = (fd, done) => void released.then(() => fsync(fd, done));
  syncBuiltinESMExports();
  const handle = await fs.promises.open(path);
  Object.getPrototypeOf(handle).sync = () => released;
  await handle.close();
  configure({ flushTimeout: 5 });
  for (let n = 0; n < 2; n++) log.info('line', { n });
`;

test('flush waits for a sync that takes longer than flushTimeout', async (t) => {
  const { stdout, stderr } = await runProgram(`${programWith(logPath(t))} ${SLOW_DISK}
    const flushed = flush({ fsync: true });
    console.log(await Promise.race([flushed, delay(50, 'waiting')]));
    release();
    console.log(await flushed);`);
  t.deepEqual([stdout, stderr], ['waiting\ntrue\n', '']);
});

test('a long compression neither holds up flush nor fails it', async (t) => {
  const start = programWith(logPath(t), { maxBytes: 100, compress: true });
  const { stdout, stderr } = await runProgram(`${start} ${SLOW_DISK}
    console.log(await flush(), fs.existsSync(path + '.0'));
    release();`);
  t.deepEqual([stdout, stderr], ['true true\n', '']);
});

const FAILING_DISK = `
  import { syncBuiltinESMExports } from 'node:module';
  import { setTimeout as delay } from 'node:timers/promises';
  let failures = 0;
  const { fsync } = fs;
  fs.fsync = (fd, done) => {
    if (fs.fstatSync(fd).isDirectory() || failures === 0) return fsync(fd, done);
    failures--;
    done(Object.assign(new Error('i/o error'), { code: 'EIO' }));
  };
  syncBuiltinESMExports();
  log.info('line');
  const synced = () => flush({ fsync: true });
`;

test('a sync that failed is tried again by the next flush', async (t) => {
  const { stdout } = await runProgram(`${programWith(logPath(t))} ${FAILING_DISK}
    failures = 2;
    console.log(await synced(), await synced(), await synced());`);
  t.is(stdout, 'false false true\n');
});

test('a sync that failed in the background fails the next flush', async (t) => {
  const start = programWith(logPath(t), { fsyncInterval: 1 });
  const { stdout } = await runProgram(`${start} ${FAILING_DISK}
    for (failures = 1; failures > 0; ) await delay(5);
    console.log(await synced(), await synced());`);
  t.is(stdout, 'false true\n');
});

// The mount is private to the program. Many containers forbid that; append.test.js needs no mount.
const SMALL_DISK = ['-rm', 'sh', '-c', 'mount -t tmpfs -o size=1m none "$0" && exec "$@"'];
const canMount = spawnSync('unshare', [...SMALL_DISK, import.meta.dirname, 'true']).status === 0;

(canMount ? test : test.skip)(
  'rotation on a disk that fills and clears loses no line',
  async (t) => {
    const path = logPath(t);
    const source = `${programWith(path, { maxBytes: 100_000, compress: true })}
    import { history, textOf } from ${JSON.stringify(import.meta.resolve('./support.js'))};
    configure({ flushTimeout: 60_000 });
    fs.writeFileSync(path + '-filler', Buffer.alloc(900_000));
    for (let n = 0; n < 4000; n++) log.info('line', { n });
    fs.rmSync(path + '-filler');
    await flush();
    console.log(history(path).map(textOf).join('').trimEnd());`;
    const node = [process.execPath, '--input-type=module', '--eval', source];
    const { lines, reports } = await finished(
      spawn('unshare', [...SMALL_DISK, dirname(path), ...node], { cwd: ROOT, env: cleanEnv() }),
    );
    t.deepEqual(
      lines.map(({ n }) => n),
      range(0, 4000),
    );
    t.is(reports.length, 1);
    t.regex(reports[0].msg, /app\.log.*ENOSPC/);
  },
);
