import { pretty } from '@canonlog/core';
import test from 'ava';
import { parseLines } from '../../../test/support/lines.js';
import { folder, line, request, run, start, times, until } from './_command.js';

const format = pretty({ colors: false });
const time = Date.parse('2026-03-01T12:00:00.123Z');

test("prints lines as core's pretty format does", async (t) => {
  const fields = { method: 'GET', path: '/a', route: '/a', status: 200, duration_ms: 1.5 };
  const events = [
    { level: 'notice', message: 'stock reserved', fields: { sku: 'A-7' } },
    { level: 'info', message: undefined, fields: { queue: 3 } },
    { level: 'info', message: 'GET /a 200', fields, kind: 'request' },
    { level: 'info', message: 'mail', fields: { task: 'mail', duration_ms: 2 }, kind: 'task' },
  ];
  const log = events.map(({ level, message, fields }) =>
    line({ time: '2026-03-01T12:00:00.123456Z', level, msg: message, ...fields }),
  );
  // The format shows local time, so the command has to be in this process's zone.
  const result = await run(['pretty'], log.join(''), { env: { TZ: process.env.TZ } });
  const stdout = events.map((event) => `${format({ ...event, time, metadata: {} })}\n`).join('');
  t.deepEqual(result, { stdout, stderr: '', code: 0 });
});

test('passes other lines through, with terminal escapes made harmless', async (t) => {
  const { stdout } = await run(
    ['pretty'],
    `Listening\ton é\n\n{"a":1}\n\x1b[2Jone\rtwo\x9b\x07\n${line({ msg: '\x1b[2Jthree' })}{"time":"20`,
  );
  t.true(stdout.startsWith('Listening\ton é\n\n{"a":1}\n'));
  t.regex(stdout, /one.+two.*\n.*three.*\n\{"time":"20\n$/);
  t.notRegex(stdout, /[\x07\r\x1b\x9b]/);
});

test('keeps the name of the container, without the second time', async (t) => {
  const plain = (await run(['pretty'], request())).stdout;
  const { stdout } = await run(['pretty'], `web-1  | 2026-03-01T12:00:00.1Z ${request()}`);
  t.is(stdout, `web-1  | ${plain}`);
});

test('lines with unexpected values are still shown', async (t) => {
  const deep = `${'['.repeat(50_000)}${']'.repeat(50_000)}`;
  const log = [
    line({ msg: { a: 'mark' } }),
    line({ msg: 'mark', time: 'yesterday' }),
    line({ msg: 'mark', error: null }),
    line({ msg: 'mark', error: { stack: 5, cause: [] } }),
    line({ msg: 'mark' }).replace('}', `,"deep":${deep}}`),
    line({}).replace('}', ',"__proto__":"mark"}'),
  ];
  const { stdout, code } = await run(['pretty'], log.join(''));
  t.is(code, 0);
  t.is(stdout.match(/mark/g).length, log.length);
});

test('prints a line from a pipe without waiting for more', async (t) => {
  const { child, output, ended } = start(['pretty']);
  child.stdin.write(line({ msg: 'first' }));
  await until(
    () => output.stdout.includes('first'),
    () => output.stderr,
  );
  child.stdin.end();
  t.is((await ended).code, 0);
});

test('says when no line was ours, or none matched, or one was too long', async (t) => {
  t.regex((await run(['pretty'], 'level=info msg=hi\n')).stderr, /no canonlog lines.*logfmt/);
  t.regex((await run(['pretty', '-r', 'x'], request())).stderr, /filters left out 1 log line/);
  t.regex((await run(['pretty'], 'x'.repeat(5e6))).stderr, /skipped a line longer than 4 MiB/);
});

const at = (hour) => `2026-03-01T${hour}:00:00.000Z`;
const LOG = [
  line({ time: at(10), level: 'debug', msg: '#a', request_id: 'r1', user_id: 8 }),
  line({ time: at(11), msg: '#b', request_id: 'r10', status: 200, params: { n: '12' } }),
  '#x crashed in r1\n',
  line({ time: at(12), level: 'warning', msg: '#c', status: 404, aborted: true }),
  '#y\n',
  line({ time: at(13), level: 'error', msg: '#d', request_id: 'r1', status: 500, 'a.b': 'x y' }),
].join('');

const FILTERS = [
  [['--level', 'WARN'], 'xcyd'],
  [['--request', 'r1'], 'axd'],
  [['--since', at(12)], 'cyd'],
  [['--until', '2026-03-01T13:00+01:00'], 'abx'],
  [['--since', '2026-03-01', '--until', '2026-03-01 10:30'], 'a'],
  [['--where', 'status>=500'], 'd'],
  [['--where', 'status > 200', '--where', 'status<500'], 'c'],
  [['--where', 'status<=200'], 'b'],
  [['--where', 'status!=200'], 'acd'],
  [['--where', 'user_id==8'], 'a'],
  [['--where', 'aborted=true'], 'c'],
  [['--where', 'params.n>9'], 'b'],
  [['--where', 'a.b="x y"'], 'd'],
  [['--where', 'request_id~10'], 'b'],
  [['--where', 'request_id!~r1'], 'c'],
  [['--where', 'level<warn'], 'ab'],
  [['--where', '__proto__~{'], ''],
];

for (const [args, expected] of FILTERS) {
  test(`filters with ${args.join(' ')}`, async (t) => {
    const { stdout, code } = await run(['pretty'].concat(args), LOG);
    t.is(Array.from(stdout.matchAll(/#(\w)/g), (match) => match[1]).join(''), expected);
    t.is(code, 0);
  });
}

test('--request takes the short id that is shown', async (t) => {
  const ids = ['6abd51ef-1c2d-4e5f-8a9b-0c1d2e3f4a5b', 'gateway-00000017', '6abd51ef-other'];
  const job = line({ msg: 'hello', task_id: 'ae0fbcca-1c2d-4e5f-8a9b-0c1d2e3f4a5b' });
  const log = ids.map((request_id) => line({ msg: 'hello', request_id })).join('') + job;
  const shown = (await run(['pretty'], log)).stdout.trimEnd().split('\n');
  t.is(shown.length, ids.length + 1);
  for (const text of shown) {
    t.is((await run(['pretty', '--request', /\[(.+)\]/.exec(text)[1]], log)).stdout, `${text}\n`);
  }
});

test('a time can be an age, and one without a zone is local', async (t) => {
  const ago = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();
  const log = line({ time: ago(3), msg: '#old' }) + line({ time: ago(1), msg: '#new' });
  t.deepEqual((await run(['pretty', '--since', '2h'], log)).stdout.match(/#\w+/g), ['#new']);

  const env = { TZ: 'Asia/Tokyo' };
  const { stdout } = await run(['pretty', '--since', '2026-03-01T22:00'], LOG, { env });
  t.deepEqual(stdout.match(/#\w+/g), ['#d']);
});

test('--json gives the lines that pass the filters as they were written, and nothing else', async (t) => {
  const big = line({ level: 'error' }).replace('}', ',"id":12345678901234567890}');
  const { stdout, stderr } = await run(
    ['pretty', '--json', '-l', 'error'],
    `${LOG}0|shop | ${big}`,
  );
  t.is(stdout, `${LOG.trimEnd().split('\n').at(-1)}\n${big}`);
  t.regex(stderr, /skipped 2 lines/);
});

test('--merge puts long files and stdin in order of time', async (t) => {
  const every = (offset) =>
    times(4000, (n) =>
      line({
        time: new Date(time + 3 * n + offset).toISOString(),
        n: 3 * n + offset,
        pad: 'x'.repeat(99),
      }),
    );
  const path = folder(t, { a: every(2), b: every(0), empty: '' });
  const { stdout } = await run(
    ['pretty', '--merge', '--json', path('a'), path('empty'), '-', path('b')],
    every(1),
  );
  t.deepEqual(
    parseLines(stdout).map(({ n }) => n),
    [...Array(12_000).keys()],
  );
});

test('--request follows a trace through the files of several services', async (t) => {
  const trace_id = '4bf92f3577b34da6a3ce929d0e0e4736';
  const path = folder(t, {
    'shop.log':
      line({ time: at(10), msg: '#a', trace_id }) +
      line({ time: at(11), msg: '#other' }) +
      line({ time: at(13), msg: '#c', trace_id }),
    'bank.log': `${line({ time: at(12), msg: '#b', trace_id })}#crash in ${trace_id}\n`,
  });
  const { stdout } = await run([
    'pretty',
    '--merge',
    '-r',
    trace_id,
    path('shop.log'),
    path('bank.log'),
  ]);
  t.deepEqual(
    Array.from(stdout.matchAll(/^(\S+) .*(#\w+)/gm), ([, file, mark]) => `${file} ${mark}`),
    ['shop.log #a', 'bank.log #b', 'bank.log #crash', 'shop.log #c'],
  );
});
