// What others do to a file while it is being written.
import { execFile, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import test from 'ava';
import { hasLines, until } from '../../../../test/support/lines.js';
import { runProgram, scratchFolder } from '../../../../test/support/program.js';
import { history, logNumbers, logPath, numbersIn, programWith, range, useFile } from './support.js';

const NO_TIMER = { checkInterval: 2 ** 31 - 1 };

/** Lets the clock pass the time within which a write does not look at the path again. */
const A_MOMENT = 'for (const end = Date.now() + 3; Date.now() < end; );';

test.serial('a moved file is opened again while nothing is logged', async (t) => {
  const path = useFile(t);
  logNumbers(0, 1);
  fs.renameSync(path, `${path}.1`);
  await until(() => fs.existsSync(path));
  logNumbers(1, 2);
  t.deepEqual([numbersIn(`${path}.1`), numbersIn(path)], [[0], [1]]);
});

test.serial('writes notice a move by themselves, and no line is lost meanwhile', (t) => {
  const path = useFile(t, NO_TIMER);
  fs.renameSync(path, `${path}.1`);
  let count = 0;
  while (!fs.existsSync(path)) logNumbers(count, ++count);
  t.deepEqual(numbersIn(`${path}.1`, path), range(0, count));
  t.deepEqual(numbersIn(path), [count - 1]);
});

test('a deleted file and its folder are made again by the next line', async (t) => {
  const path = join(scratchFolder(t), 'logs/app.log');
  const { reports } = await runProgram(`${programWith(path, { ...NO_TIMER, maxBytes: 100 })}
    log.info('line', { n: 0 });
    fs.rmSync(${JSON.stringify(dirname(path))}, { recursive: true });
    ${A_MOMENT}
    log.info('line', { n: 1 });
    log.info('line', { n: 2 });`);
  t.deepEqual(numbersIn(`${path}.0`, path), [1, 2]);
  hasLines(t, reports, [{ msg: `${path} was deleted, and has been opened again` }]);
});

test('lines wait while a deleted file cannot be made again', async (t) => {
  const path = logPath(t);
  const { lines, reports } = await runProgram(`${programWith(path)}
    fs.rmSync(path);
    fs.mkdirSync(path);
    for (let n = 0; n < 5; n++) log.info('line', { n });
    console.log(JSON.stringify(stats().default));
    fs.rmdirSync(path);
    await flush();`);
  hasLines(t, lines, [{ written: 0, queued: 5 }]);
  t.is(reports.filter(({ msg }) => msg.includes('EISDIR')).length, 1);
  t.deepEqual(numbersIn(path), range(0, 5));
});

test('lines go to the moved file while its path cannot be opened', async (t) => {
  const path = logPath(t);
  const { reports } = await runProgram(`${programWith(path)}
    fs.renameSync(path, path + '.1');
    fs.mkdirSync(path);
    for (let n = 0; n < 5; n++) log.info('line', { n });`);
  t.deepEqual(numbersIn(`${path}.1`), range(0, 5));
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /was moved and cannot be opened again/);
});

const asRoot = process.getuid?.() === 0 ? test : test.skip;

asRoot('a process that drops its privileges goes on writing', async (t) => {
  const path = logPath(t);
  const { stderr } = await runProgram(`${programWith(path)}
    process.setuid(65534);
    log.info('line', { n: 0 });`);
  t.is(stderr, '');
  t.deepEqual(numbersIn(path), [0]);
});

test.serial('a truncated file is not rotated for the size that it had', (t) => {
  const path = useFile(t, { maxBytes: 100 });
  logNumbers(0, 1);
  fs.truncateSync(path);
  logNumbers(1, 2);
  t.deepEqual(history(path), [path]);
  t.deepEqual(numbersIn(path), [1]);
});

const logrotate = ['logrotate', '/usr/sbin/logrotate'].find(
  (command) => !spawnSync(command, ['--version']).error,
);

function withLogrotate(title, run) {
  if (logrotate) test.serial(title, run);
  else if (process.env.CI) test(title, (t) => t.fail('CI must have logrotate installed'));
  else test.skip(`${title} (skipped: logrotate is not installed)`, run);
}

function runLogrotate(t, path, directive) {
  const folder = scratchFolder(t);
  const config = join(folder, 'config');
  fs.writeFileSync(config, `"${path}" {\nrotate 9\n${directive}\n}\n`, { mode: 0o644 });
  return promisify(execFile)(logrotate, ['--force', '--state', join(folder, 'state'), config]);
}

withLogrotate('logrotate with create loses nothing while lines keep coming', async (t) => {
  const path = useFile(t);
  let count = 0;
  const writer = setInterval(() => logNumbers(count, (count += 5)), 1);
  try {
    for (const _ of range(0, 3)) {
      await until(() => fs.statSync(path).size > 0);
      await runLogrotate(t, path, 'create');
    }
    await until(() => fs.statSync(path).size > 0);
  } finally {
    clearInterval(writer);
  }
  t.is(history(path).length, 4);
  t.deepEqual(numbersIn(...history(path)), range(0, count));
});

withLogrotate('after logrotate with copytruncate, the file starts at its first byte', async (t) => {
  const path = useFile(t);
  logNumbers(0, 100);
  await runLogrotate(t, path, 'copytruncate');
  logNumbers(100, 200);
  t.deepEqual([numbersIn(`${path}.1`), numbersIn(path)], [range(0, 100), range(100, 200)]);
});

withLogrotate('lines follow logrotate when it compresses and deletes the file', async (t) => {
  const path = useFile(t, NO_TIMER);
  logNumbers(0, 100);
  await Promise.all([runLogrotate(t, path, 'compress'), delay(5)]);
  logNumbers(100, 200);
  t.deepEqual([numbersIn(`${path}.1.gz`), numbersIn(path)], [range(0, 100), range(100, 200)]);
});
