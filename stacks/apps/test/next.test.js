import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { logFetch } from '@canonlog/core';
import { IMPORT, startServer } from '../../../packages/auto/test/support.js';
import { freePort } from '../../../test/support/free-port.js';
import { installCopy } from '../../../test/support/install-copy.js';
import { collect, hasLines } from '../../../test/support/lines.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);

const failed = (message) => ({ level: 'error', error: { type: 'RangeError', message } });
const RESET = { route: '/reset/[token]', path: '/reset/[FILTERED]' };

const CASES = [
  // It is sent as soon as the port is open, while Next.js is still starting.
  ['/items/broken', { msg: 'GET /items/[id] 500', ...failed('the page failed') }],
  [
    '/items/7?tab=2',
    { msg: 'GET /items/[id] 200', params: { id: '7', tab: '2' }, error: undefined },
  ],
  ['/items/gone', { msg: 'GET /items/[id] 404', error: undefined }],
  ['/api/orders/7', { msg: 'GET /api/orders/[id] 200', params: { id: '7' } }],
  ['/api/orders/broken', { msg: 'GET /api/orders/[id] 500', ...failed('the handler failed') }],
  ['/api/legacy/broken', { msg: 'GET /api/legacy/[id] 500', ...failed('the API route failed') }],
  [
    '/api/orders/priced',
    { msg: 'GET /api/legacy/[id] 200' },
    { msg: 'GET /api/orders/[id] 200', http_count: 1 },
  ],
  ['/reset/s3cr3t-value', { ...RESET, status: 200 }],
  ['/reset/s3cr3t-value?outcome=expired', { ...RESET, status: 404 }],
  ['/reset/s3cr3t-value?outcome=broken', { ...RESET, ...failed('the props failed') }],
  ['/guarded', { msg: 'GET /guarded 500', ...failed('the proxy failed') }],
  ['/nowhere', { msg: 'GET /nowhere 404', route: undefined, error: undefined }],
];

test('`next start` gives lines with their route and error, in both routers', async (t) => {
  const args = ['node_modules/next/dist/bin/next', 'start', 'shop', '-H', '127.0.0.1', '-p', '0'];
  const env = { NODE_OPTIONS: IMPORT.join(' '), NEXT_TELEMETRY_DISABLED: '1' };
  const { send, stop } = await startServer(t, args, { env, cwd: join(import.meta.dirname, '..') });
  for (const [path] of CASES) await send(path);

  const expected = CASES.flatMap(([, ...lines]) => lines);
  const { requests } = await stop(expected.length);
  hasLines(t, requests, expected);
  t.notRegex(JSON.stringify(requests), /s3cr3t/);
});

test('the standalone server gives the same lines, with canonlog copied beside it', async (t) => {
  const cwd = join(import.meta.dirname, '../shop/.next/standalone');
  const copy = installCopy(cwd);
  t.teardown(() => rmSync(copy, { recursive: true }));
  const env = {
    HOSTNAME: '127.0.0.1',
    PORT: String(await freePort()),
    NEXT_TELEMETRY_DISABLED: '1',
  };
  const args = ['--import', 'canonlog/auto', 'shop/server.js'];
  const { send, stop } = await startServer(t, args, { env, cwd });
  for (const [path] of CASES) await send(path);
  const expected = CASES.flatMap(([, ...lines]) => lines);
  hasLines(t, (await stop(expected.length)).requests, expected);
});

test('redirect() and notFound() inside logFetch are their statuses', async (t) => {
  const { notFound, permanentRedirect, redirect } = await import('next/navigation.js');
  const output = collect();
  for (const leave of [redirect, permanentRedirect, notFound])
    t.throws(() => logFetch(() => leave('/login'))(new Request('http://shop.test/')));
  const answered = (status) => ({ status, error: undefined });
  hasLines(t, output.lines, [307, 308, 404].map(answered));
});
