import { once } from 'node:events';
import { get } from 'node:http';
import { WebSocket } from 'ws';
import { compareResponses, seenAt } from '../../../test/support/compare-responses.js';
import { hasLines } from '../../../test/support/lines.js';
import { stackTest } from '../../../test/support/stacks.js';
import { start } from '../support/runtimes.js';
import { VISITS, linesOfVisits } from '../support/shop.js';

const test = stackTest(import.meta.url).serial;

for (const [runtime, apps] of Object.entries({
  bun: ['express', 'hono', 'bare', 'worker'],
  deno: ['hono', 'bare', 'worker'],
})) {
  for (const app of apps) {
    test(`${runtime}: ${app} gives each request its scope and its line`, async (t) => {
      const { origin, output, waitFor } = await start(t, runtime, `${app}.js`);
      const ids = [];
      for (const [method, path, body] of VISITS) {
        const headers = { 'content-type': 'application/json' };
        const response = await fetch(origin + path, { method, body, headers });
        await response.text();
        ids.push(response.headers.get('x-request-id'));
      }
      const lines = await waitFor(5);
      hasLines(t, lines, linesOfVisits({ ip: '127.0.0.1' }));
      t.deepEqual([lines[0].request_id, lines[1].request_id], [ids[0], ids[0]]);
      t.is(output.stderr, '');
    });
  }

  test(`${runtime}: responses stay the same`, async (t) => {
    const { origin, lines, output } = await start(t, runtime, 'responses.js');
    await compareResponses(t, origin, lines);
    t.is(output.stderr, '');
  });

  test(`${runtime}: a slow handler and an offer of HTTP/2 change nothing`, async (t) => {
    const { origin, output, waitFor } = await start(t, runtime, 'responses.js');
    const options = { agent: false, headers: { upgrade: 'h2c' } };
    const [response] = await once(get(`${origin}/logged/slow`, options), 'response');
    t.is(response.resume().headers['content-length'], '2');
    // This one comes after any notice about the first.
    const { status } = await fetch(`${origin}/logged/used`);
    hasLines(t, await waitFor(2), [{ status: 200, bytes: 2 }, { status }]);
    t.is(output.stderr, '');
  });

  test(`${runtime}: a line says how its response ended`, async (t) => {
    const { origin, waitFor } = await start(t, runtime, 'responses.js');
    const open = (name) => get(`${origin}/logged/${name}`, { agent: false }).on('error', () => {});

    await seenAt(`${origin}/logged/explained`);
    await t.throwsAsync(seenAt(`${origin}/logged/broken`));
    const socket = new WebSocket(`${origin}/logged/socket`);
    t.is(String((await once(socket, 'message'))[0]), 'hello');
    socket.terminate();

    const waiting = open('never');
    await waitFor(4);
    waiting.destroy();
    await waitFor(5);

    const [streaming] = await once(open('endless'), 'response');
    await once(streaming, 'data');
    streaming.destroy();
    const lines = await waitFor(7);
    hasLines(
      t,
      lines.filter((line) => line.msg !== 'cancelled'),
      [
        { status: 503, error: { message: 'no stock' } },
        { status: 200, level: 'error', bytes: 5, error: { message: 'disk failed' } },
        { status: 101, level: 'info' },
        { msg: 'entered' },
        { status: 499, closed_by: 'client' },
        { status: 200, bytes: 5, closed_by: 'client' },
      ],
    );
  });
}

test('bun: files are sent as without the logger, and its routes hide secrets', async (t) => {
  const { origin, waitFor } = await start(t, 'bun', 'responses.js');
  const sizes = [];
  const part = { name: 'file', headers: { range: 'bytes=0-9' } };
  for (const { name, headers } of [{ name: 'file' }, part, { name: 'missing' }]) {
    const { seen } = await seenAt(`${origin}/plain/${name}`, { headers });
    t.deepEqual((await seenAt(`${origin}/logged/${name}`, { headers })).seen, seen);
    sizes.push(seen.bytes);
  }
  await seenAt(`${origin}/reset/opensesame`);
  hasLines(t, await waitFor(4), [
    { status: 200, bytes: sizes[0] },
    { path: '/logged/file' },
    { status: 500, error: { code: 'ENOENT' } },
    { path: '/reset/[FILTERED]' },
  ]);
});
