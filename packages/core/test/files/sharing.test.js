// Several processes and threads on one path.
import { once } from 'node:events';
import fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { configure, file } from '@canonlog/core';
import test from 'ava';
import { finished, runProgram, startProgram } from '../../../../test/support/program.js';
import { IMPORTS, history, linesOf, logNumbers, logPath, namesBeside } from './support.js';
import { numbersIn, programWith, range, useFile } from './support.js';

const ROTATING = { maxBytes: 1000, maxFiles: 100 };
const lockOf = (path) => join(dirname(path), '.app.log.lock');

test('processes that only append share a file without losing or tearing a line', async (t) => {
  const path = logPath(t);
  const writer = (id) =>
    runProgram(`${programWith(path, { batch: id % 2 === 0 })}
      for (let n = 0; n < 2000; n++) log.info('line', { id: ${id}, n });`);
  await Promise.all(range(0, 4).map(writer));
  const lines = linesOf(path);
  for (const id of range(0, 4)) {
    const numbers = lines.filter((line) => line.id === id).map(({ n }) => n);
    t.deepEqual(numbers, range(0, 2000));
  }
});

test('of four processes that would rotate one path, three are refused', async (t) => {
  const path = logPath(t);
  const children = range(0, 4).map(() =>
    startProgram(`${IMPORTS}
      try {
        configure({ handlers: { default: file(${JSON.stringify(path)}, ${JSON.stringify(ROTATING)}) } });
        for (let n = 0; n < 100; n++) log.info('line', { n });
        console.log('accepted');
      } catch (error) {
        console.log(error.message);
      }
      process.stdin.resume();`),
  );
  const ends = children.map(finished);
  const answers = await Promise.all(
    children.map(async (child) => (await once(child.stdout, 'data'))[0]),
  );
  for (const child of children) child.stdin.end();
  await Promise.all(ends);

  const { pid } = children[answers.indexOf('accepted\n')];
  const refusal = `canonlog: cannot log to ${path}: process ${pid} already rotates it; `;
  t.is(answers.filter((answer) => answer.startsWith(refusal)).length, 3);
  t.deepEqual(numbersIn(...history(path)), range(0, 100));
  t.false(fs.existsSync(lockOf(path)));
});

test.serial('a thread holds the path until it is terminated', async (t) => {
  const path = logPath(t);
  const worker = new Worker(
    `const { configure, file } = require('@canonlog/core');
    const { parentPort, workerData } = require('node:worker_threads');
    configure({ handlers: { default: file(workerData, { rotate: 'daily' }) } });
    parentPort.on('message', () => {}).postMessage('ready');`,
    { eval: true, workerData: path },
  );
  t.teardown(() => worker.terminate());
  await once(worker, 'message');
  t.throws(() => useFile(t, ROTATING, path), { message: /thread \d+ of process \d+ already rot/ });
  await worker.terminate();
  useFile(t, ROTATING, path);
  logNumbers(0, 100);
  t.deepEqual(numbersIn(...history(path)), range(0, 100));
});

test('the lock is gone after process.exit(), even when the last lines rotate', async (t) => {
  const path = logPath(t);
  await runProgram(`${programWith(path, { maxBytes: 100 })}
    process.on('exit', () => [0, 1].forEach((n) => log.info('line', { n })));
    process.exit();`);
  t.deepEqual(namesBeside(path), ['app.log', 'app.log.0']);
});

test.serial('a configure that fails lets go of the path', (t) => {
  const path = logPath(t);
  const handlers = { good: file(path, ROTATING), bad: file(dirname(path)) };
  t.throws(() => configure({ handlers }));
  t.deepEqual(namesBeside(path), ['app.log']);
});

const owner = (fields) => JSON.stringify({ host: hostname(), thread: 0, fd: 1, ...fields });

const LEFT_BEHIND = {
  'a killed process': (path) =>
    runProgram(`${programWith(path, ROTATING)} process.kill(process.pid, 'SIGKILL');`),
  'a container that had our pid': (path) =>
    fs.writeFileSync(lockOf(path), owner({ pid: process.pid })),
  'a thread of such a container': (path) =>
    fs.writeFileSync(lockOf(path), owner({ pid: process.pid, thread: 7 })),
  'a crash before it was written': (path) => fs.writeFileSync(lockOf(path), ''),
  ...(process.platform === 'linux' && {
    'a process whose pid another has now': (path) =>
      fs.writeFileSync(lockOf(path), owner({ pid: process.ppid })),
  }),
};

for (const [name, leaveLock] of Object.entries(LEFT_BEHIND)) {
  test.serial(`a lock left by ${name} is taken over`, async (t) => {
    const path = logPath(t);
    await leaveLock(path);
    t.true(fs.existsSync(lockOf(path)));
    useFile(t, { maxBytes: 100 }, path);
    logNumbers(0, 2);
    t.deepEqual([numbersIn(`${path}.0`), numbersIn(path)], [[0], [1]]);
  });
}

test('a process whose lock another container took says so, and only appends', async (t) => {
  const path = logPath(t);
  const { reports } = await runProgram(`${programWith(path, { maxBytes: 100 })}
    const lock = ${JSON.stringify(lockOf(path))};
    fs.rmSync(lock);
    fs.writeFileSync(lock, ${JSON.stringify(owner({ host: 'elsewhere', pid: 1 }))});
    for (let n = 0; n < 5; n++) log.info('line', { n });`);
  t.deepEqual(namesBeside(path), ['.app.log.lock', 'app.log']);
  t.deepEqual(numbersIn(path), range(0, 5));
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /another process has taken over its rotation/);
});
