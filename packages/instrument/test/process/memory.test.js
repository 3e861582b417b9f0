import test from 'ava';
import { APP, startApp } from './support.js';

test('a leak is announced once before the crash, against the limit that was set', async (t) => {
  const command = ['sh', '-c', 'ulimit -c 0 && exec "$@"', 'sh', process.execPath, APP];
  // As with a real limit, the new objects are few beside the old ones.
  const env = { NODE_OPTIONS: '--max-old-space-size=48 --max-semi-space-size=1' };
  const app = await startApp(t, { watchdog: false }, { command, env });
  await app.visit('/quick');
  t.deepEqual(app.named('heap nearly full'), []);
  app.send('/leak');
  t.regex((await app.ended).stderr, /heap out of memory/);
  const [line, ...more] = app.named('heap nearly full');
  t.like(line, { level: 'warning', heap_limit_mb: 48, request_id: undefined });
  t.true(line.heap_mb >= 40 && line.gc_ms > 0);
  t.deepEqual(more, []);
});
