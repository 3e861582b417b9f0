import { readFileSync } from 'node:fs';
import test from 'ava';
import { folder, line, request, run, times } from './_command.js';

test('writes a file, or the same page to a pipe', async (t) => {
  const path = folder(t);
  t.like(await run(['report', '-o', path('r.html')], request()), {
    stdout: `Wrote ${path('r.html')}\n`,
    code: 0,
  });
  const page = readFileSync(path('r.html'), 'utf8');
  t.regex(page, /^<!doctype html>[^]*GET \/orders\/:id/);
  t.is((await run(['report'], request())).stdout, page);
});

test('does not write over a log, and says where it cannot write', async (t) => {
  const path = folder(t, { 'a.log': request(), 'b.log': request() });
  t.regex((await run(['report', '-o', path('a.log'), path('b.log')])).stderr, /is not a page/);
  t.is(readFileSync(path('a.log'), 'utf8'), request());
  t.regex(
    (await run(['report', '-o', path('no/r.html')], request())).stderr,
    /cannot write .*: no such file/,
  );
});

test("an error's example has the lines of its own request", async (t) => {
  const failed = (id) =>
    request({
      request_id: id,
      status: 500,
      error: { type: 'Error', message: `order ${id} is lost` },
    });
  const log =
    line({ msg: '#earlier', request_id: 1 }) +
    request({ request_id: 1 }) +
    times(
      30,
      (n) => line({ msg: `#step${n}`, request_id: 1 }) + line({ msg: '#other', request_id: 2 }),
    ) +
    failed(1) +
    failed(2);
  const { stdout } = await run(['report'], log);
  t.regex(
    stdout,
    /2×<\/b> Error: order 1 is lost[^]*without 10 lines[^]*#step10\n[^]*#step29\n.*GET \/orders\/7 500/,
  );
  t.notRegex(stdout.slice(stdout.indexOf('<h2>Errors')), /#earlier|#other|#step9/);
});

test('stays under 2 MB when every list is full of the longest text', async (t) => {
  // A quote is the character that grows most in HTML. Letters keep the errors of different kinds.
  const long = (n, length = 400) =>
    `${String(n).replace(/\d/g, (digit) => 'abcdefghij'[digit])} ${"'".repeat(length)}`;
  const log = times(1500, (n) => {
    const name = long(n % 500);
    const time = new Date(Date.UTC(2026, 2, 1) + n * 5900).toISOString();
    const costs = { db_ms: 1, cache_ms: 1, http_ms: 1, db_count: 1, aborted: true, time };
    const calls = [{ kind: 'db', name, count: 10, ms: 1, repeated: true }];
    const error = { type: name, message: long(n, 4000) };
    return (
      times(n < 30 ? 20 : 0, () => line({ msg: long(n, 500), request_id: n })) +
      request({
        request_id: n,
        method: name,
        route: name,
        status: 500,
        graphql: { name },
        calls,
        error,
        ...costs,
      }) +
      line({ msg: name, task: name, duration_ms: 4, ...costs }) +
      times(n < 310 ? 10 : 0, (bucket) =>
        request({ method: name, route: name, duration_ms: 3.1 ** bucket * 0.9, time }),
      )
    );
  });
  const { stdout, code } = await run(['report'], log);
  t.is(code, 0);
  t.regex(stdout, /These 300 took the most time, of 500/);
  t.log(`${Buffer.byteLength(stdout)} bytes`);
  t.true(Buffer.byteLength(stdout) < 2e6);
});

test('an example has its lines after many others, and none that were overwritten', async (t) => {
  const others = (count, size) =>
    times(count, (n) => line({ request_id: `o${n}`, pad: 'x'.repeat(size) }));
  const log =
    others(40_000, 1) +
    line({ msg: '#gone', request_id: 'r1' }) +
    others(900, 10_000) +
    line({ msg: '#kept', request_id: 'r1' }) +
    others(500, 10_000) +
    request({ status: 500 });
  t.regex(
    (await run(['report'], log)).stdout,
    /without 1 line:<\/p><pre>.*#kept\n.* 500 .*<\/pre>/,
  );
});
