import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { performance } from 'node:perf_hooks';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { configure, flush, log, logRequests } from '@canonlog/core';
import { collect, hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const SLOW = 30;

function pause() {
  const started = performance.now();
  return until(() => performance.now() - started >= SLOW);
}

async function listen(t, handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  t.teardown(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

function upstream(t) {
  return listen(t, async ({ url }, response) => {
    if (url === '/moved') return response.writeHead(302, { location: '/' }).end();
    if (url.endsWith('-body')) response.write('a');
    if (url !== '/') await pause();
    if (url.startsWith('/cut')) response.destroy();
    else if (url !== '/hang') response.end('ok');
  });
}

const clients = {
  fetch: async (url, { signal } = {}) => (await fetch(url, { signal })).text(),
  'node:http': async (url, options = {}) => {
    const request = get(url, options).on('error', () => {});
    return text((await once(request, 'response'))[0]);
  },
};

for (const [name, call] of Object.entries(clients)) {
  test.serial(`${name} calls are timed to the end of their body`, async (t) => {
    const output = collect({ outgoing: true });
    const { url } = await upstream(t);
    await log.task('job', async () => {
      await call(`${url}/slow`);
      await call(`${url}/slow-body`);
    });
    const [{ http_count, http_ms, duration_ms }] = output.lines;
    t.is(http_count, 2);
    t.true(http_ms >= 2 * SLOW && http_ms <= duration_ms, `${http_ms} of ${duration_ms}`);
  });

  test.serial(`${name} calls on shared connections go to the request that made them`, async (t) => {
    const output = collect({ outgoing: true });
    const { url } = await upstream(t);
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const handler = async (request, response) => {
      for (let left = Number(request.url.slice(1)); left > 0; left--) await call(url, { agent });
      response.end();
    };
    const front = await listen(t, logRequests(handler));
    await Promise.all([0, 1, 2, 3, 4].map((count) => clients.fetch(`${front.url}/${count}`)));
    await until(() => output.lines.length === 5);
    const counts = Object.fromEntries(output.lines.map((line) => [line.path, line.http_count]));
    t.deepEqual(counts, { '/0': undefined, '/1': 1, '/2': 2, '/3': 3, '/4': 4 });
  });

  test.serial(`${name} calls that fail or are aborted count, with their time`, async (t) => {
    const output = collect({ outgoing: true });
    const { url, server } = await upstream(t);
    for (const path of ['/cut', '/cut-body']) {
      await t.throwsAsync(log.task(path, () => call(url + path)));
    }
    const aborter = new AbortController();
    server.once('request', () => pause().then(() => aborter.abort()));
    await t.throwsAsync(
      log.task('abort', () => call(`${url}/hang`, { signal: aborter.signal })),
      { any: true },
    );
    server.close().closeAllConnections();
    await t.throwsAsync(log.task('refused', () => call(url)));

    t.deepEqual(
      output.lines.map((line) => line.http_count),
      [1, 1, 1, 1],
    );
    t.deepEqual(
      output.lines.slice(0, 3).map((line) => line.http_ms >= SLOW),
      [true, true, true],
    );
    t.true(output.lines[3].http_ms > 0);
  });

  test.serial(`${name} calls count once, and only while the setting is on`, async (t) => {
    const output = collect({ outgoing: true });
    const { url } = await upstream(t);
    for (const outgoing of [true, false, true]) {
      configure({ outgoing });
      await log.task('job', () => call(url));
    }
    t.deepEqual(
      output.lines.map((line) => line.http_count),
      [1, undefined, 1],
    );
  });
}

test.serial('each hop of a redirect counts, and so does a body that is never read', async (t) => {
  const output = collect({ outgoing: true });
  const { url } = await upstream(t);
  await log.task('moved', () => fetch(`${url}/moved`));
  await log.task('unread', () => fetch(`${url}/slow`));
  hasLines(t, output.lines, [{ http_count: 2 }, { http_count: 1 }]);
  t.true(output.lines[1].http_ms >= SLOW);
});

test.serial("a handler's own calls do not count", async (t) => {
  const { url } = await upstream(t);
  const output = collect({ outgoing: true, handlers: { ship: () => clients.fetch(url) } });
  t.teardown(() => configure({ handlers: { ship: null } }));
  await log.task('job', () => {
    log.info('shipped');
    return flush();
  });
  await flush();
  t.like(output.lines[1], { msg: 'job', http_count: undefined });
});

test('an unhandled error of a call is still unhandled', async (t) => {
  const { code, stderr } = await runProgram(`
    import { createServer, get } from 'node:http';
    import { configure, log } from '@canonlog/core';
    configure({ outgoing: true });
    const server = createServer((request, response) => response.destroy()).unref();
    server.listen(0, '127.0.0.1', () =>
      log.task('job', () => get({ host: '127.0.0.1', port: server.address().port })));
  `);
  t.is(code, 1);
  t.regex(stderr, /socket hang up/);
});
