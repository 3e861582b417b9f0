import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import test from 'ava';
import { ENV, line, request, run, stats } from './_command.js';

const SERVICE = `
  import { once } from 'node:events';
  import { createServer } from 'node:http';
  import { log, logRequests } from '@canonlog/core';

  const server = createServer(logRequests((request, response) => {
    log.info('stock reserved', { sku: 'A-7' });
    response.writeHead(request.url === '/broken' ? 503 : 200, { connection: 'close' }).end();
  }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  for (const path of ['/fine', '/fine', '/broken']) {
    const headers = { 'x-request-id': path.slice(1) };
    await fetch('http://127.0.0.1:' + server.address().port + path, { headers });
  }
  server.close();
`;

test('reads what a service wrote', async (t) => {
  const { stdout: log } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', SERVICE],
    { cwd: import.meta.dirname, env: ENV },
  );
  const result = await stats(log);
  t.deepEqual(result.routes.map(({ route }) => route).sort(), ['/broken', '/fine']);
  t.like(result, {
    count: 3,
    errors: [{ request_id: 'broken' }],
    lines: { other: 3 },
    skipped: 0,
  });
  t.regex(
    (await run(['pretty', '--request', 'broken'], log)).stdout,
    /^.* stock reserved sku=A-7\n.* GET \/broken 503 .*\n$/,
  );
});

test("the application's line about a call that it made is not a request", async (t) => {
  const call = { method: 'GET', path: '/rates', status: 503, duration_ms: 900 };
  const log =
    line({ msg: 'bank answered', ...call }) +
    request({ route: undefined, path: '/none', status: 404, msg: 'GET /none 404' }) +
    request({ route: undefined, ip: '::1', msg: 'a message from a mapping' });
  t.like(await stats(log), { count: 2, errors: [], lines: { other: 1 } });
  const { stdout } = await run(['pretty'], log);
  t.regex(stdout, /bank answered method=GET path=\/rates status=503/);
  t.regex(stdout, /a message from a mapping/);
});
