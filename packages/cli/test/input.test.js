import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { folder, line, request, run, start, stats, times, until } from './_command.js';

const ROUTE = '/café/😀';
// Several chunks long, so that lines and characters fall across their edges.
const COUNT = 2500;
const LOG = times(COUNT, (n) => request({ route: ROUTE, duration_ms: n }));
const WHOLE = { route: ROUTE, count: COUNT, total_ms: (COUNT * (COUNT - 1)) / 2 };
const STAMP = '2026-03-01T12:00:00.123456789Z';

const json = (object) => `${JSON.stringify(object)}\n`;
const prefixed = (prefix) => LOG.replace(/^(?=.)/gm, prefix);
const utf16 = (text) => Buffer.from(text.replaceAll('\n', '\r\n'), 'utf16le');

const FORMS = {
  'byte-order marks': prefixed('\ufeff'),
  'UTF-16 from PowerShell': utf16(`\ufeff${LOG}`),
  'big-endian UTF-16': utf16(`\ufeff${LOG}`).swap16(),
  CRLF: LOG.replaceAll('\n', '\r\n'),
  'empty lines': `\n${LOG.replaceAll('\n', '\n \t\r\n')}`,
  'no last line ending': LOG.trimEnd(),
  'space around lines': prefixed('  ').replaceAll('\n', ' \n'),
  'zeros left by truncation': '\0'.repeat(5000) + LOG,
  gzip: gzipSync(LOG),
  'gzipped UTF-16': gzipSync(utf16(`\ufeff${LOG}`)),
  'joined archives': Buffer.concat([gzipSync(LOG.slice(0, 20)), gzipSync(LOG.slice(20))]),
  'docker compose logs': prefixed('web-1  | '),
  'docker compose logs in colour, with times': prefixed(`\x1b[36mshop_web_1  | \x1b[0m${STAMP} `),
  'kubectl logs --timestamps': prefixed(`${STAMP} `),
  'kubectl logs --prefix': prefixed('[pod/web-7d9f/app] 2026-03-01T13:00:00.1+01:00 '),
  "a pod's log file": prefixed(`${STAMP} stdout F `),
  journalctl: prefixed('Mar  1 12:00:00 host-1 node[812]: '),
  pm2: prefixed('0|shop | '),
  'pm2 with times, in colour': prefixed('\x1b[32m0|shop     | \x1b[39m2026-03-01T12:00:00: '),
  'Compose on a terminal': prefixed('\x1b[2K\x1b[36mweb-1  |\x1b[0m '),
  'a runner that colours whole lines': prefixed('\x1b[34m[api] ').replaceAll('\n', '\x1b[39m\n'),
  Heroku: prefixed('2026-03-01T12:00:00.123456+00:00 app[web.1]: '),
  turbo: prefixed('@shop/api:dev: '),
  'grep -n': prefixed('logs/app.log:12:'),
  'labels in braces': prefixed(`${STAMP} {app="shop", pod="wéb"} `),
  'labels as JSON': prefixed('{"pod":"web","labels":{"app":"shop"}} {"node"} '),
  "Docker's json-file": LOG.replace(/.+\n/g, (log) => json({ log, stream: 'stdout', time: STAMP })),
  'journalctl -o json': LOG.replace(/.+\n/g, (text) =>
    json({ __CURSOR: 's=1', MESSAGE: text.trimEnd() }),
  ),
  "journalctl's lists of bytes": LOG.replace(/.+\n/g, (text) =>
    json({ __CURSOR: 's=1', MESSAGE: [...Buffer.from(text.trimEnd())] }),
  ),
  'systemd priorities': prefixed('<6>'),
};

for (const [name, content] of Object.entries(FORMS)) {
  test(`reads ${name}`, async (t) => {
    const path = folder(t, { log: content });
    t.like(await stats('', path('log')), { routes: [WHOLE], count: COUNT, skipped: 0 });
  });
}

function cut(text, size) {
  const bytes = Buffer.from(text);
  const count = Math.ceil(bytes.length / size);
  return Array.from({ length: count }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

/** Each gives the lines of a runtime's file for one line of the program. */
const RUNTIMES = {
  Docker: (text, stream = 'stdout') =>
    cut(text, 16_384).map((log) => Buffer.from(json({ log: String(log), stream, time: STAMP }))),
  Kubernetes: (text, stream = 'stdout') =>
    cut(text, 16_384).map((piece) => {
      const tag = piece.at(-1) === 0x0a ? 'F' : 'P';
      const parts = [`${STAMP} ${stream} ${tag} `, piece, tag === 'P' ? '\n' : ''];
      return Buffer.concat(parts.map((part) => Buffer.from(part)));
    }),
};

const sized = (bytes) => request({ note: 'x'.repeat(bytes - request({ note: '' }).length) });

for (const [name, write] of Object.entries(RUNTIMES)) {
  test(`${name}: joins the pieces of a long line, for each stream apart`, async (t) => {
    // The last piece of the second has only the line ending.
    const lines = [request({ note: 'a b '.repeat(10_000) }), sized(2 * 16_384 + 1)];
    const [out, err] = [write(lines[0]), write(lines[1], 'stderr')];
    const input = Buffer.concat(out.flatMap((piece, n) => [piece, err[n]]));
    t.like(await run(['pretty', '--json'], input), { stdout: lines.join(''), stderr: '' });
  });

  test(`${name}: pieces past the limit are one line that is too long`, async (t) => {
    const input = Buffer.concat([sized(9 * 2 ** 20), sized(50_000)].flatMap((text) => write(text)));
    t.like(await stats(input), { count: 1, skipped: 1, lines: { too_long: 1 } });
  });

  test(`${name}: pieces with no end are counted, and stay in their file`, async (t) => {
    const torn = Buffer.concat(write(sized(50_000)).slice(0, 2));
    const path = folder(t, { a: torn, b: Buffer.concat([...write(request()), torn]) });
    t.like(await stats('', path('a'), path('b')), {
      count: 1,
      skipped: 2,
      first_skipped: { file: path('a'), line: 2 },
    });
  });

  test(`${name}: files that are followed together keep their own pieces`, async (t) => {
    const [first, last] = write(sized(20_000));
    const path = folder(t, { a: first, b: Buffer.concat(write(request())) });
    const { child, output } = start(['pretty', '--json', '--follow', path('a'), path('b')]);
    t.teardown(() => child.kill());
    const seen = (count) =>
      until(
        () => output.stdout.split('\n').length > count,
        () => output.stdout,
      );
    await seen(1);
    appendFileSync(path('a'), last);
    await seen(2);
    t.is(output.stdout, request() + sized(20_000));
  });
}

test('Kubernetes: a character that was cut in two is whole again', async (t) => {
  const text = request({ note: '€'.repeat(20_000) });
  t.is((await run(['pretty', '--json'], Buffer.concat(RUNTIMES.Kubernetes(text)))).stdout, text);
});

test('Kubernetes: a whole line that never got its ending is read', async (t) => {
  t.like(await stats(`${STAMP} stdout P ${request()}`), { count: 1, skipped: 0 });
});

test('reads files, archives and stdin together, and a torn line stays in its file', async (t) => {
  const path = folder(t, { 'app.log': request() + request().slice(0, -2), 'a.gz': gzipSync(LOG) });
  const result = await stats(gzipSync(request()), path('app.log'), '-', path('a.gz'));
  t.like(result, { count: COUNT + 2, skipped: 1 });
});

test('reads input that arrives a byte at a time', async (t) => {
  const text = utf16(`\ufeff${request({ route: ROUTE })}`);
  for (const content of [text, gzipSync(text)]) {
    const { child, ended } = start(['stats', '--json']);
    for (const byte of content) {
      await new Promise((resolve) => child.stdin.write(Buffer.from([byte]), resolve));
    }
    child.stdin.end();
    hasLines(t, JSON.parse((await ended).stdout).routes, [{ route: ROUTE, count: 1 }]);
  }
});

test('counts the lines that it passes over', async (t) => {
  const foreign = [
    '> shop@1.0.0 start\n',
    `could not forward ${request()}`,
    request({ level: 'loud' }),
    request({ time: undefined }),
    `${request().trimEnd()} trailing\n`,
    request().replace('}', `,"deep":${'['.repeat(100_000)}}`),
    request().slice(0, 30) + request(),
    'null\n',
  ];
  const result = await stats(request() + foreign.join('\n') + line({ msg: 'hello' }));
  t.is(result.skipped, foreign.length);
  t.deepEqual(result.lines, {
    requests: 1,
    other: 1,
    filtered: 0,
    foreign: foreign.length,
    malformed: 0,
    too_long: 0,
    empty: foreign.length - 1,
  });
});

test('a request line with a bad number is skipped visibly, with its place', async (t) => {
  const bad = [null, 'n/a', -1].map((duration_ms) => request({ duration_ms })).join('');
  const path = folder(t, { a: request(), b: `${request()}\n${bad}` });
  t.like(await stats('', path('a'), path('b')), {
    count: 2,
    skipped: 3,
    first_skipped: { file: path('b'), line: 3 },
    lines: { malformed: 3, other: 0 },
  });
});

test('skips a line longer than any string can be, and reads on', async (t) => {
  const { child, ended } = start(['stats', '--json']);
  child.stdin.write(request());
  const mebibyte = Buffer.alloc(2 ** 20, 'x');
  for (let n = 0; n < 520; n++) if (!child.stdin.write(mebibyte)) await once(child.stdin, 'drain');
  child.stdin.end(`\n${request({ note: 'x'.repeat(3_000_000) })}`);
  t.like(JSON.parse((await ended).stdout), { count: 2, skipped: 1, lines: { too_long: 1 } });
});

test('a torn archive gives its lines, a warning and exit code 1', async (t) => {
  const path = folder(t, { 'a.gz': gzipSync(LOG).subarray(0, -8) });
  const { stdout, stderr, code } = await run(['stats', '--json', path('a.gz')]);
  t.is(JSON.parse(stdout).count, COUNT);
  t.regex(stderr, /a\.gz is a damaged archive/);
  t.is(code, 1);
});

const CAUSES = [
  [/empty/, ''],
  [/request logger/, line({ msg: 'hello' })],
  [/not a usable number/, request({ status: '200' })],
  [/a duration/, json({ level: 30, time: 1, res: { statusCode: 200 } })],
  [/renamed keys/, json({ lvl: 'info', text: 'hi', at: STAMP })],
  [/text that is not JSON/, json({ log: 'Listening\n', stream: 'stdout', time: STAMP })],
  [/--all/, json({ __CURSOR: 's=1', MESSAGE: null })],
  [/log service/, json({ logStreamName: 'web', message: request() })],
  [/CSV/, `${STAMP},"${request().trimEnd().replaceAll('"', '""')}"\n`],
  [/logfmt that is damaged/, `time=${STAMP} level=info msg="GET / 2\n`],
  [/behind a sentence/, `could not forward ${request()}`],
  [/text after it/, `${request().trimEnd()} +3ms\n`],
  [/several JSON objects/, request().trimEnd() + request()],
  [/for people.*LOG_FORMAT/, '12:00:00.123 INFO  [6abd51ef] GET / 200 3ms params={"a":1} ip=::1\n'],
  [/pretty and text/, '12:00:00.123 info GET / 200 3ms\n'],
  [/text for people/, `12:00:00.123 request_id=${'a'.repeat(36)} [info] GET / 200\n`],
  [/UTF-16 with a byte-order mark/, utf16(request())],
  [/UTF-16 with a byte-order mark/, Buffer.from('\xff\xfe\0\0{\0\0\0}\0\0\0', 'latin1')],
  [/jq -c/, JSON.stringify(JSON.parse(request()), null, 2)],
  [/for an array/, `[${request().trimEnd()}]`],
  [/cut short/, request().slice(0, 50)],
  [/CR alone/, times(2, () => request()).replaceAll('\n', '\r')],
  [/CR alone/, '::1 - - [01/Mar/2026:12:00:00 +0000] "GET / HTTP/1.1" 200 5\r'.repeat(2)],
  [/binary/, Buffer.from('PK\x03\x04\x14\0\0\0')],
  [/not JSON/, 'hello\n'],
];

test('says where a file is not UTF-8, and reads on', async (t) => {
  const path = folder(t, {
    a: Buffer.from(request() + times(2, () => request({ route: '/café' })), 'latin1'),
  });
  const { stdout, stderr } = await run(['stats', '--json', path('a')]);
  t.is(JSON.parse(stdout).count, 3);
  t.regex(stderr, /^canonlog: .*a:2 is not UTF-8.*\n$/);
  t.is((await run(['stats'], LOG)).stderr, '');
});

for (const [index, [cause, input]] of CAUSES.entries()) {
  test(`without request lines, names cause ${index}: ${cause.source}`, async (t) => {
    const { stdout, stderr, code } = await run(['stats'], input);
    t.regex(stderr, /^canonlog: no request lines in stdin: .*\n$/);
    t.regex(stderr, cause);
    t.deepEqual({ stdout, code }, { stdout: '', code: 1 });
  });
}
