import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { until } from '../../../../test/support/lines.js';
import { ROOT, runProgram, startProgram } from '../../../../test/support/program.js';
import { history, logPath, numbersIn, programWith, range } from './support.js';

const FLAG = ['--permission', '--experimental-permission'].find((flag) =>
  process.allowedNodeEnvironmentFlags.has(flag),
);

const allowing = (folder) => ({
  nodeArgs: [
    FLAG,
    '--no-warnings',
    `--allow-fs-read=${ROOT}`,
    `--allow-fs-read=${folder}`,
    `--allow-fs-write=${folder}`,
  ],
});

test('under --permission, a file is written, rotated and compressed', async (t) => {
  const path = logPath(t);
  const { stdout, stderr } = await runProgram(
    `${programWith(path, { maxBytes: 1000, compress: true, fsyncInterval: 0 })}
    configure({ flushTimeout: 60_000 });
    for (let n = 0; n < 40; n++) log.info('line', { n });
    console.log(await flush());`,
    allowing(dirname(path)),
  );
  t.deepEqual([stdout, stderr], ['true\n', '']);
  t.deepEqual(history(path), [`${path}.1.gz`, `${path}.0.gz`, path]);
  t.deepEqual(numbersIn(...history(path)), range(0, 40));
});

test('under --permission, no flush claims a sync, and the lack is told once', async (t) => {
  const path = logPath(t);
  const { stdout, reports } = await runProgram(
    `${programWith(path, { fsyncInterval: 1 })}
    for (let n = 0; n < 5; n++) await new Promise((resolve) => setTimeout(resolve, 5, log.info('a')));
    console.log(await flush({ fsync: true }), await flush({ fsync: true }), await flush());`,
    allowing(dirname(path)),
  );
  t.is(stdout, 'false false true\n');
  t.is(reports.length, 2);
  t.regex(reports[0].msg, /permission model refuses fsync/);
  t.regex(reports[1].msg, /failed to flush/);
});

test('under --permission, the owner of a rotation keeps its lock fresh', async (t) => {
  const path = logPath(t);
  const child = startProgram(
    `${programWith(path, { maxBytes: 1000 })} setInterval(() => {}, 1000);`,
    allowing(dirname(path)),
  );
  t.teardown(() => child.kill());
  const renewed = () =>
    statSync(join(dirname(path), '.app.log.lock'), { throwIfNoEntry: false })?.mtimeMs;
  const first = await until(renewed);
  t.true(await until(() => renewed() > first + 1000));
});

test('under --permission, stdout works, and what cannot says why', async (t) => {
  const path = logPath(t);
  const { lines } = await runProgram(
    `import { configure, file, log } from '@canonlog/core';
    for (const settings of [{ handlers: { disk: file(${JSON.stringify(path)}) } }, { receive: true }]) {
      try { configure(settings); } catch (error) { log.info(error.message); }
    }`,
    { nodeArgs: [FLAG, `--allow-fs-read=${ROOT}`] },
  );
  t.is(lines.length, 2);
  t.regex(lines[0].msg, /cannot log to .*app\.log: Access to this API has been restricted/);
  t.regex(lines[1].msg, /receive cannot be used: Access to this API has been restricted/);
});
