import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { configure, file, flush, stats } from '@canonlog/core';
import test from 'ava';
import { hasLines, until } from '../../../../test/support/lines.js';
import { ROOT, cleanEnv, finished, runProgram } from '../../../../test/support/program.js';
import { IMPORTS, logNumbers, logPath, namesBeside, numbersIn } from './support.js';
import { programWith, range, textOf, useFile } from './support.js';

const modeOf = (path) => fs.statSync(path).mode & 0o777;
const onLinux = process.platform === 'linux' ? test : test.skip;

test.serial('a line is in the file, in new folders, when the call returns', (t) => {
  const path = useFile(t, {}, join(dirname(logPath(t)), 'a/b/app.log'));
  logNumbers(0, 2);
  t.deepEqual(numbersIn(path), [0, 1]);
  t.deepEqual(namesBeside(path), ['app.log']);
});

test.serial('lines are appended to what is there, and the path may be a URL', (t) => {
  const path = logPath(t);
  fs.writeFileSync(path, '{"n":0}\n');
  useFile(t, {}, pathToFileURL(path));
  logNumbers(1, 2);
  t.deepEqual(numbersIn(path), [0, 1]);
});

test.serial('after a torn last line, the next one starts on its own', (t) => {
  const path = logPath(t);
  fs.writeFileSync(path, '{"n":');
  useFile(t, {}, path);
  logNumbers(0, 1);
  const [torn, line, end] = textOf(path).split('\n');
  t.deepEqual([torn, JSON.parse(line).n, end], ['{"n":', 0, '']);
});

test.serial('mode is exact despite the umask, also for archives', async (t) => {
  const path = useFile(t, { mode: '0660', maxBytes: 100, compress: true });
  logNumbers(0, 2);
  await flush();
  t.deepEqual([path, `${path}.0.gz`].map(modeOf), [0o660, 0o660]);
});

test.serial('without a mode, rotation keeps the permissions of the file', (t) => {
  const path = useFile(t, { maxBytes: 100 });
  fs.chmodSync(path, 0o600);
  logNumbers(0, 2);
  t.deepEqual([path, `${path}.0`].map(modeOf), [0o600, 0o600]);
});

test.serial('a path that cannot be opened is named by configure, which changes nothing', (t) => {
  const path = useFile(t);
  for (const bad of [dirname(path), join(path, 'under-a-file.log')]) {
    const error = t.throws(() => configure({ level: 'none', handlers: { default: file(bad) } }));
    t.true(error.message.startsWith(`canonlog: cannot log to ${bad}: `));
  }
  logNumbers(0, 1);
  t.deepEqual(numbersIn(path), [0]);
});

onLinux('a folder that cannot be made is an error, not an endless loop', async (t) => {
  const { stderr } = await runProgram(programWith('/proc/none/app.log'), { timeout: 60_000 });
  t.regex(stderr, /cannot log to \/proc\/none\/app\.log: /);
});

test('wrong options are refused by name', (t) => {
  const wrong = { mode: 644, maxBytes: '10 lines', maxFiles: -1, rotate: 'weekly', maxSize: 1 };
  for (const [name, value] of Object.entries(wrong)) {
    t.throws(() => file('a.log', { [name]: value }), { message: new RegExp(`\\(\\)\\.${name} `) });
  }
  t.throws(() => file('a.log', { compress: true }), { message: /compress needs maxBytes or/ });
  t.throws(() => file('a.log', { maxFiles: 3 }), { message: /maxFiles needs maxBytes or/ });
  t.throws(() => file(undefined), { message: /the path of file\(\)/ });
});

test.serial('a FIFO blocks neither configure nor a call, and its reader gets all', async (t) => {
  const path = logPath(t);
  execFileSync('mkfifo', [path]);
  t.throws(() => useFile(t, {}, path), { message: /app\.log: it is a FIFO that nobody is/ });

  const idleReader = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  t.teardown(() => fs.closeSync(idleReader));
  useFile(t, { maxBytes: 1000 }, path);
  logNumbers(0, 3000);
  t.true(stats().default.queued > 0);

  const { lines } = await finished(spawn('head', ['-n', '3000', path]));
  const numbers = lines.map(({ n }) => n);
  t.deepEqual(numbers, range(0, 3000));
  t.deepEqual(namesBeside(path), ['app.log']);
});

for (const path of ['/dev/stdout', '/proc/self/fd/1']) {
  test(`${path} works when standard output is a socket`, async (t) => {
    const { lines } = await runProgram(`${programWith(path)} log.info('hello');`);
    hasLines(t, lines, [{ msg: 'hello' }]);
  });
}

const ENDINGS = {
  'a natural end': ['', 0, null],
  'process.exit()': ['process.exit(3)', 3, null],
  'an uncaught error': ['throw new Error("boom")', 1, null],
  'a rejection': ['Promise.reject(new Error("boom"))', 1, null],
  SIGTERM: ['process.kill(process.pid, "SIGTERM"); setInterval(() => {}, 1000)', null, 'SIGTERM'],
  SIGINT: ['process.kill(process.pid, "SIGINT"); setInterval(() => {}, 1000)', null, 'SIGINT'],
};

for (const [name, [ending, code, signal]] of Object.entries(ENDINGS)) {
  for (const batch of [false, true]) {
    test(`10,000 ${batch ? 'batched ' : ''}lines are in the file after ${name}`, async (t) => {
      const path = logPath(t);
      const result = await runProgram(`${programWith(path, { batch })}
        for (let n = 0; n < 10_000; n++) log.info('line', { n });
        ${ending}`);
      t.like(result, { code, signal });
      t.deepEqual(numbersIn(path), range(0, 10_000));
    });
  }
}

/** A limit on the size of files cuts a write short and then fails, as a full disk does. */
function runWithSmallDisk(source) {
  const node = [process.execPath, '--input-type=module', '--eval', source];
  const options = { cwd: ROOT, env: cleanEnv() };
  return finished(spawn('prlimit', ['--fsize=1000:unlimited', ...node], options));
}

const FILL_DISK = `
  import { execFileSync } from 'node:child_process';
  const freeSpace = () => execFileSync('prlimit', ['--fsize=unlimited', '--pid', String(process.pid)]);
  for (let n = 0; n < 50; n++) log.info('line', { n });
  console.log(JSON.stringify({ ...stats().default, size: fs.statSync(path).size }));
`;

onLinux('a full disk is reported once, and the cut line is finished later', async (t) => {
  const path = logPath(t);
  const { lines, reports } = await runWithSmallDisk(
    `${programWith(path)} ${FILL_DISK} freeSpace(); await flush();`,
  );
  t.is(lines[0].size, 1000);
  t.deepEqual(numbersIn(path), range(0, 50));
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /app\.log.*EFBIG/);
});

for (const remedy of ['fs.truncateSync(path)', 'fs.rmSync(path)']) {
  onLinux(`a line that a full disk cut starts again after ${remedy}`, async (t) => {
    const path = logPath(t);
    const { lines } = await runWithSmallDisk(
      `${programWith(path)} ${FILL_DISK} ${remedy}; freeSpace(); await flush();`,
    );
    t.deepEqual(numbersIn(path), range(lines[0].written, 50));
  });
}

onLinux('a disk that stays full does not hold up the exit, and the loss is counted', async (t) => {
  const { lines, reports, code } = await runWithSmallDisk(programWith(logPath(t)) + FILL_DISK);
  t.is(code, 0);
  t.is(lines[0].written + reports.at(-1).dropped, 50);
});

/** Prints the inode of each file that is synced. A sync on the event loop ends the program. */
const WATCH_SYNCS = `${IMPORTS}
  import { syncBuiltinESMExports } from 'node:module';
  const { fsync } = fs;
  const synced = [];
  fs.fsync = (fd, done) => {
    const { ino } = fs.fstatSync(fd);
    fsync(fd, (error) => (synced.push(ino), done(error)));
  };
  fs.fsyncSync = () => process.exit(9);
  syncBuiltinESMExports();
  const syncs = (path) => synced.filter((ino) => ino === fs.statSync(path).ino).length;
`;

test('flush with fsync syncs the file, its new archives and their folder', async (t) => {
  const path = logPath(t);
  const { stdout } = await runProgram(`${WATCH_SYNCS}
    const path = ${JSON.stringify(path)};
    configure({ handlers: { default: file(path, { maxBytes: 100, fsyncInterval: 0 }) } });
    for (let n = 0; n < 3; n++) log.info('line', { n });
    await flush();
    const before = synced.length;
    const paths = [path, path + '.0', path + '.1', ${JSON.stringify(dirname(path))}];
    console.log(before, await flush({ fsync: true }), ...paths.map(syncs));`);
  t.is(stdout, '0 true 1 1 1 1\n');
});

test('new lines are synced at the interval', async (t) => {
  const { stdout } = await runProgram(`${WATCH_SYNCS}
    const path = ${JSON.stringify(logPath(t))};
    configure({ handlers: { default: file(path, { fsyncInterval: 5 }) } });
    for (const round of [1, 2]) {
      log.info('line');
      while (syncs(path) < round) await new Promise((resolve) => setTimeout(resolve, 20));
    }
    console.log(syncs(path));`);
  t.is(stdout, '2\n');
});

onLinux('removing the handler closes its descriptors', async (t) => {
  const path = logPath(t);
  const isOurs = (fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(dirname(path));
    } catch {
      return false;
    }
  };
  const open = () => fs.readdirSync('/proc/self/fd').filter(isOurs).length;
  configure({ handlers: { extra: file(path, { maxBytes: 100, compress: true }) } });
  logNumbers(0, 200);
  t.is(open(), 2);
  configure({ handlers: { extra: null } });
  await until(() => open() === 0);
});
