import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { configure, file, flush, log } from '@canonlog/core';
import test from 'ava';
import { runProgram } from '../../../../test/support/program.js';
import { closeFile, history, linesOf, logNumbers, logPath, namesBeside } from './support.js';
import { numbersIn, programWith, range, textOf, useFile } from './support.js';

const names = (path) => history(path).map((one) => basename(one));
const numbersByFile = (path) => history(path).map((one) => numbersIn(one));

/** Room for one line of `logNumbers`. */
const ONE_LINE = 100;

for (const batch of [false, true]) {
  test.serial(`files are filled up to maxBytes, never past it (batch: ${batch})`, async (t) => {
    const path = useFile(t, { maxBytes: '1kB', maxFiles: 1000, batch });
    for (const n of range(0, 500)) log.info('é'.repeat(n % 40), { n });
    await flush();
    t.deepEqual(numbersIn(...history(path)), range(0, 500));
    const sizes = history(path).map((one) => fs.statSync(one).size);
    t.true(Math.max(...sizes) <= 1000);
    t.true(Math.min(...sizes.slice(0, -1)) > 800);
  });
}

test.serial('maxFiles archives are kept, and number 0 is the newest', (t) => {
  const path = useFile(t, { maxBytes: ONE_LINE, maxFiles: 2 });
  logNumbers(0, 9);
  t.deepEqual(names(path), ['app.log.1', 'app.log.0', 'app.log']);
  t.deepEqual(numbersByFile(path), [[6], [7], [8]]);
});

test.serial('ten archives are kept by default, and none with maxFiles 0', (t) => {
  for (const [maxFiles, kept] of [
    [undefined, range(9, 20)],
    [0, [19]],
  ]) {
    const path = useFile(t, { maxBytes: ONE_LINE, maxFiles });
    logNumbers(0, 20);
    t.deepEqual(numbersIn(...history(path)), kept);
  }
});

test.serial('a line longer than maxBytes gets a file to itself', (t) => {
  const path = useFile(t, { maxBytes: 10 });
  logNumbers(0, 2);
  t.deepEqual(numbersByFile(path), [[0], [1]]);
});

test.serial('rotation leaves other files alone', (t) => {
  const path = useFile(t, { maxBytes: ONE_LINE, maxFiles: 0 });
  const others = ['app.log.01', 'app.log.20260101', 'app.log.bak', 'appxlog.0', 'my.app.log.0'];
  for (const name of others) fs.writeFileSync(join(dirname(path), name), '');
  logNumbers(0, 3);
  t.deepEqual(namesBeside(path), ['.app.log.lock', 'app.log', ...others]);
});

test.serial('through a link, the file is rotated and the link stays', (t) => {
  const [link, path] = [logPath(t), logPath(t)];
  fs.symlinkSync(path, link);
  useFile(t, { maxBytes: ONE_LINE }, link);
  logNumbers(0, 2);
  t.deepEqual(numbersByFile(path), [[0], [1]]);
  t.deepEqual(numbersIn(link), [1]);
});

test('order and retention hold across restarts with other options', async (t) => {
  const path = logPath(t);
  const runs = [{ maxFiles: 9, compress: true }, { maxFiles: 9 }, { maxFiles: 7 }];
  for (const [run, options] of runs.entries()) {
    await runProgram(`${programWith(path, { maxBytes: ONE_LINE, ...options })}
      for (let n = 0; n < 3; n++) log.info('line', { n: ${run * 3} + n });`);
  }
  t.deepEqual(numbersIn(...history(path)), range(1, 9));
  t.deepEqual(names(path).slice(0, 2), ['app.log.6.gz', 'app.log.5']);
});

test('when rotation fails, lines still reach the file, and it is reported once', async (t) => {
  const path = logPath(t);
  fs.mkdirSync(`${path}.0`);
  const { reports } = await runProgram(`${programWith(path, { maxBytes: ONE_LINE, maxFiles: 1 })}
    for (let n = 0; n < 20; n++) log.info('line', { n });`);
  t.deepEqual(numbersIn(path), range(0, 20));
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /^cannot rotate .*app\.log/);
});

test.serial(
  'handlers that share a path, or replace each other, keep order and bound',
  async (t) => {
    const options = { maxBytes: 500, maxFiles: 100, batch: true, compress: true };
    const path = useFile(t, options);
    for (const round of range(0, 10)) {
      logNumbers(round * 10, round * 10 + 10);
      configure({ handlers: { default: file(path, options) } });
    }
    configure({ handlers: { again: file(path, options) } });
    logNumbers(100, 120);
    configure({ handlers: { again: null } });
    await closeFile();
    const numbers = numbersIn(...history(path));
    t.deepEqual(numbers.slice(0, 100), range(0, 100));
    t.is(numbers.length, 140);
    t.true(history(path).every((one) => textOf(one).length <= 500));
    t.deepEqual(namesBeside(path), names(path).sort());
  },
);

test.serial('flush waits until every archive is compressed', async (t) => {
  const path = useFile(t, { maxBytes: ONE_LINE, maxFiles: 3, compress: true });
  logNumbers(0, 6);
  t.true(await flush());
  t.deepEqual(names(path), ['app.log.2.gz', 'app.log.1.gz', 'app.log.0.gz', 'app.log']);
  t.deepEqual(numbersByFile(path), [[2], [3], [4], [5]]);
});

for (const maxFiles of [2, 100]) {
  test.serial(`rotating during compression keeps the newest ${maxFiles} archives`, async (t) => {
    const path = useFile(t, { maxBytes: ONE_LINE, maxFiles, compress: true });
    for (const n of range(0, 60)) {
      logNumbers(n, n + 1);
      for (const _ of range(0, n % 7)) await turn();
    }
    await flush();
    t.deepEqual(numbersIn(...history(path)), range(Math.max(59 - maxFiles, 0), 60));
    t.true(history(path).every((one) => one === path || one.endsWith('.gz')));
  });
}

test.serial('an archive of several megabytes comes back from gzip as it was', async (t) => {
  const path = logPath(t);
  const text = range(0, 200_000)
    .map((n) => `{"n":${(n * 2_654_435_761) % 2 ** 32}}\n`)
    .join('');
  fs.writeFileSync(path, text);
  useFile(t, { maxBytes: '1MB', compress: true }, path);
  logNumbers(0, 1);
  await flush();
  t.true(textOf(`${path}.0.gz`) === text);
});

const COMPRESSING = { maxBytes: ONE_LINE, maxFiles: 50, compress: true };

/** Kills the program just after the given number of renames and deletions. */
const killAtStep = (steps) => `
  import { syncBuiltinESMExports } from 'node:module';
  let steps = ${steps};
  for (const name of ['renameSync', 'rmSync']) {
    const real = fs[name];
    fs[name] = (...args) => {
      real(...args);
      if (--steps === 0) process.kill(process.pid, 'SIGKILL');
    };
  }
  syncBuiltinESMExports();
`;

test('SIGKILL at any step of rotating or compressing loses and doubles nothing', async (t) => {
  const seen = new Set();
  for (let steps = 1; ; steps++) {
    const path = logPath(t);
    const { stdout, signal } = await runProgram(`${programWith(path, COMPRESSING)}
      ${killAtStep(steps)}
      for (let n = 0; n < 4; n++) {
        log.info('line', { n });
        fs.writeSync(1, '.');
        if (n === 1) await flush();
      }`);
    if (!signal) break;
    seen.add(names(path).join());
    await runProgram(`${programWith(path, COMPRESSING)}
      for (let n = 0; n < 2; n++) log.info('line', { n: ${stdout.length} + n });`);
    t.deepEqual(numbersIn(...history(path)), range(0, stdout.length + 2));
    t.deepEqual(namesBeside(path), names(path).sort());
  }
  t.true(seen.has('app.log.0,app.log.0.gz,app.log'), 'one kill left both forms of an archive');
});

for (const ending of ['process.exit()', 'process.kill(process.pid, "SIGKILL")']) {
  test(`${ending} while compressing loses nothing, and the next start finishes`, async (t) => {
    const path = logPath(t);
    await runProgram(`${programWith(path, COMPRESSING)}
      for (let n = 0; n < 3; n++) log.info('line', { n });
      while (!fs.existsSync(path.replace('app.log', '.app.log.gz.tmp'))) await new Promise(setImmediate);
      ${ending}`);
    t.deepEqual(names(path), ['app.log.1', 'app.log.0', 'app.log']);
    await runProgram(programWith(path, COMPRESSING));
    t.deepEqual(namesBeside(path), ['app.log', 'app.log.0.gz', 'app.log.1.gz']);
    t.deepEqual(numbersByFile(path), [[0], [1], [2]]);
  });
}

test.serial('a cut-off .gz beside its plain archive is made again', async (t) => {
  const path = logPath(t);
  fs.writeFileSync(`${path}.0`, '{"n":0}\n');
  fs.writeFileSync(`${path}.0.gz`, gzipSync('{"n":0}\n').subarray(0, 12));
  useFile(t, COMPRESSING, path);
  await flush();
  t.deepEqual(names(path), ['app.log.0.gz', 'app.log']);
  t.deepEqual(numbersByFile(path), [[0], []]);
});

/** Logs one line at each of the times, and returns the times that each file has. */
async function logAt(path, TZ, rotate, times) {
  const source = `${programWith(path, { rotate, maxFiles: 100 })}
    for (const at of ${JSON.stringify(times)}) {
      Date.now = () => Date.parse(at);
      log.info({ at });
    }`;
  await runProgram(source, { env: { TZ } });
  return history(path).map((one) => linesOf(one).map(({ at }) => at));
}

function halfHours(start, count) {
  return range(0, count).map((n) => new Date(Date.parse(start) + n * 1_800_000).toISOString());
}

const DAYS = [
  { zone: 'Europe/Berlin', start: '2024-10-26T00:00+02:00', hours: [24, 25, 24] },
  { zone: 'Europe/Berlin', start: '2024-03-30T00:00+01:00', hours: [24, 23, 24] },
  // Here the clocks change at midnight, which is skipped or comes twice.
  { zone: 'America/Santiago', start: '2024-09-07T00:00-04:00', hours: [24, 23, 24] },
  { zone: 'America/Santiago', start: '2024-04-05T00:00-03:00', hours: [24, 25, 24] },
  { zone: 'America/Havana', start: '2024-11-02T00:00-04:00', hours: [24, 25, 24] },
];

for (const { zone, start, hours } of DAYS) {
  test(`daily rotation makes one file a day in ${zone} from ${start}`, async (t) => {
    const times = halfHours(start, 2 * (hours[0] + hours[1] + hours[2]));
    const files = await logAt(logPath(t), zone, 'daily', times);
    const lengths = files.map(({ length }) => length / 2);
    t.deepEqual(lengths, hours);
  });
}

test('hourly rotation gives the repeated hour of autumn a file of its own', async (t) => {
  const times = halfHours('2024-10-27T01:00+02:00', 8);
  const pairs = [0, 2, 4, 6].map((n) => times.slice(n, n + 2));
  t.deepEqual(await logAt(logPath(t), 'Europe/Berlin', 'hourly', times), pairs);
});

test('an hour ends once, on the local hour, even if the clock is set back over it', async (t) => {
  const files = [
    ['10:29:00', '10:31:00', '10:59:59.996'],
    ['11:00:00', '10:59:58', '11:00:01'],
    ['15:10:00'],
  ].map((times) => times.map((time) => `2024-05-01T${time}+05:30`));
  t.deepEqual(await logAt(logPath(t), 'Asia/Kolkata', 'hourly', files.flat()), files);
});

test('after a restart, the file is rotated only if it was last written before today', async (t) => {
  const [old, now] = ['old', '2024-05-02T09:00Z'];
  const cases = { '2024-05-01T23:59Z': [[old], [now]], '2024-05-02T00:01Z': [[old, now]] };
  for (const [written, files] of Object.entries(cases)) {
    const path = logPath(t);
    fs.writeFileSync(path, '{"at":"old"}\n');
    fs.utimesSync(path, new Date(written), new Date(written));
    t.deepEqual(await logAt(path, 'UTC', 'daily', [now]), files);
  }
});
