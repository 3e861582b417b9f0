import { once } from 'node:events';
import { createServer } from 'node:net';
import { logFetch } from '@canonlog/core';
import ava from 'ava';
import { watchObjects } from '../../../../test/support/garbage.js';
import { collect, hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;
const at = (path = '/') => new Request(`http://shop.test${path}`);

/** Answers each request with these bytes. `open` has the connections that were asked and not closed. */
async function upstream(t, answer) {
  const open = new Set();
  const server = createServer((socket) => {
    t.teardown(() => socket.destroy());
    socket.on('error', () => {}).on('close', () => open.delete(socket));
    socket.on('data', () => (open.add(socket), socket.write(answer, 'latin1')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, open };
}

for (const [status, reason, method] of [
  [999, 'Request denied', 'GET'],
  [999, 'Request denied', 'HEAD'],
  [200, 'Tr\xe8s bien', 'GET'],
]) {
  test(`an upstream's ${status} ${reason} for a ${method} is handed on as it was`, async (t) => {
    const output = collect();
    const body = method === 'GET' ? 'hello' : '';
    const { url } = await upstream(
      t,
      `HTTP/1.1 ${status} ${reason}\r\ncontent-length: 5\r\n\r\n${body}`,
    );
    const handler = logFetch(({ method }) => fetch(url, { method }));
    const response = await handler(new Request('http://shop.test/', { method }));
    const { statusText } = await fetch(url, { method });
    t.like(response, { status, statusText });
    t.is(await response.text(), body);
    hasLines(t, output.lines, [{ status, bytes: body.length, aborted: undefined }]);
  });
}

test('a fetched response that nobody reads frees its connection', async (t) => {
  const output = collect();
  const { url, open } = await upstream(t, 'HTTP/1.1 200 OK\r\ncontent-length: 9999\r\n\r\nstart');
  const { watch, survivors } = watchObjects();
  const handler = logFetch(() => fetch(url));
  const visit = async () => watch({ body: (await handler(at())).body });
  for (let count = 0; count < 3; count++) await visit();
  await until(async () => (await survivors()).length === 0 && open.size === 0);
  hasLines(t, output.lines, Array(3).fill({ status: 200, aborted: true }));
});

test('a reader learns at once of a stream that fails between its reads', async (t) => {
  const output = collect();
  let source;
  const start = (controller) => (source = controller).enqueue(Buffer.from('one'));
  const response = logFetch(() => new Response(new ReadableStream({ start })))(at());
  const reader = response.body.getReader();
  await reader.read();
  const error = new RangeError('cursor lost');
  source.error(error);
  await t.throwsAsync(reader.closed, { is: error });
  hasLines(t, output.lines, [{ level: 'error', bytes: 3, error: { message: 'cursor lost' } }]);
});

test('what Next.js throws to redirect or refuse is that status, and no error', async (t) => {
  const output = collect();
  const digests = [
    'NEXT_REDIRECT;replace;/a;404;b;307;',
    'NEXT_HTTP_ERROR_FALLBACK;404',
    'NEXT_HTTP_ERROR_FALLBACK;403',
    'NEXT_NOT_FOUND',
    '2417659301',
  ];
  for (const digest of digests) {
    const error = Object.assign(new Error('thrown'), { digest });
    await t.throwsAsync(logFetch(() => Promise.reject(error))(at()), { is: error });
  }
  const answered = (status) => ({ status, error: undefined, aborted: undefined });
  hasLines(t, output.lines, [
    ...[307, 404, 403, 404].map(answered),
    { status: 500, error: { message: 'thrown' } },
  ]);
});
