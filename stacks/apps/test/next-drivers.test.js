import { join } from 'node:path';
import { IMPORT, startServer } from '../../../packages/auto/test/support.js';
import { withServers } from '../../data/support/with-servers.js';

const { test, env: servers } = withServers(import.meta.url, ['mongodb', 'redis']);

test('drivers that Next.js loads through its links are timed', async (t) => {
  const args = ['node_modules/next/dist/bin/next', 'start', 'shop', '-H', '127.0.0.1', '-p', '0'];
  const env = { ...servers, NODE_OPTIONS: IMPORT.join(' '), NEXT_TELEMETRY_DISABLED: '1' };
  const { send, stop } = await startServer(t, args, { env, cwd: join(import.meta.dirname, '..') });
  await send('/api/stock');
  const [line] = (await stop(1)).requests;
  t.like(line, { status: 200, cache_count: 1 });
  // Closing the client is a command too.
  t.true(line.db_count >= 1);
});
