// instrument() beside real tracers.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { withoutStalls } from '../../../packages/instrument/test/support.js';
import { hasLines } from '../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../test/support/program.js';
import { withServers } from '../../data/support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres']);

const run = (app, args) =>
  finished(
    spawn(process.execPath, [join(import.meta.dirname, 'apps', app), ...args], {
      env: cleanEnv(env),
    }),
  );

for (const [order, spans, db_count] of [
  ['instrument otel pg', 1, 1],
  ['otel instrument pg', 1, 1],
  ['otel pg instrument', 1, 1],
  ['otel pg instrument disable', 0, 1],
  ['otel pg instrument disable enable', 1, 1],
  ['otel pg instrument undo', 1, undefined],
  ['instrument otel pg undo', 1, undefined],
]) {
  test.serial(
    `OpenTelemetry and instrument() each see a query once at most: ${order}`,
    async (t) => {
      const { lines, reports } = await run('queries.cjs', order.split(' '));
      hasLines(t, withoutStalls(lines), [{ db_count }]);
      t.deepEqual(reports, [{ spans }]);
    },
  );
}

test.serial("Sentry's uploads are not billed to the work that set them off", async (t) => {
  const uploads = [];
  const server = createServer((request, response) => {
    uploads.push(request.url);
    request.resume().on('end', () => response.end('{}'));
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const { lines } = await run('sentry.mjs', [`http://public@127.0.0.1:${server.address().port}/1`]);
  t.regex(uploads.join(), /^\/api\/1\/envelope\/\?.*sentry_key=/);
  hasLines(t, withoutStalls(lines), [{ msg: 'job', http_count: undefined }]);
});
