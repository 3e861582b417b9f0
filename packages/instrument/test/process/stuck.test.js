import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import { log, logRequests } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import { until } from '../../../../test/support/lines.js';
import { instrumented, listen } from '../support.js';
import { startApp } from './support.js';

const running = (output) => output.lines.filter(({ msg }) => msg === 'still running');
const visit = (url) => get(url, { agent: false }).on('error', () => {});

/** Starts tasks that last until the test ends. */
function hang(t, name, count = 1) {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const tasks = Array.from({ length: count }, (_, index) => log.task(name, { index }, () => held));
  t.teardown(() => Promise.all([release(), ...tasks]));
}

test.serial('a request that hangs says what it waits for, at doubling intervals', async (t) => {
  const output = instrumented(t, { stuck: 150 });
  const upstream = await listen(t, () => {});
  const { url } = await listen(
    t,
    logRequests(() => {
      log.route('/reset/:token');
      log.metadata({ plan: 'pro' });
      visit(`${upstream.url}/stock/correct-horse-battery`);
    }),
  );
  visit(`${url}/reset/k3Jd8sLq0PzXw7Vb2NmYt5Rc?password=correct-horse-battery`);
  const [first, second] = await until(() => running(output).length > 1 && running(output));
  t.like(first, { level: 'warning', method: 'GET', path: '/reset/[FILTERED]', plan: 'pro' });
  t.like(first, { waiting_for: `GET ${upstream.host}/stock/[FILTERED]`, status: undefined });
  t.truthy(first.request_id);
  t.is(second.request_id, first.request_id);
  t.true(first.running_ms >= 150 && second.running_ms >= 300);
  t.true(
    Math.floor(Math.log2(second.running_ms / 150)) > Math.floor(Math.log2(first.running_ms / 150)),
  );
  t.notRegex(output.texts.join(), /k3Jd8|correct-horse-battery/);
});

test.serial('a stream is stuck only once it has stopped, and an event stream never', async (t) => {
  const output = instrumented(t, { stuck: 400 });
  let flowing = true;
  const { url } = await listen(
    t,
    logRequests((request, response) => {
      if (request.url === '/events') {
        return response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      }
      const timer = setInterval(() => flowing && response.write('row\n'), 10);
      response.on('close', () => clearInterval(timer));
    }),
  );
  for (const path of ['/events', '/export'])
    (await once(visit(url + path), 'response'))[0].resume();
  hang(t, 'clock');
  await until(() => running(output).length > 0);
  t.like(running(output), [{ task: 'clock' }]);
  flowing = false;
  await until(() => running(output).some(({ path }) => path));
  t.deepEqual(
    running(output).flatMap(({ path }) => path ?? []),
    ['/export'],
  );
});

test.serial(
  'a server that closes lists its open requests once, and no other server does',
  async (t) => {
    const output = instrumented(t);
    let arrived = 0;
    const { server, url } = await listen(
      t,
      logRequests(() => arrived++),
    );
    visit(`${url}/a`);
    visit(`${url}/b`);
    await until(() => arrived === 2);
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    probe.close();
    (await listen(t, () => {})).server.close();
    t.deepEqual(running(output), []);

    server.close();
    server.close();
    t.deepEqual(
      running(output)
        .map(({ path, shutdown }) => `${path} ${shutdown}`)
        .sort(),
      ['/a true', '/b true'],
    );
  },
);

test.serial('a slow download of one large piece is not stuck', async (t) => {
  const output = instrumented(t, { stuck: 600 });
  const { url } = await listen(
    t,
    logRequests((_, response) => response.end(Buffer.alloc(2 ** 28))),
  );
  const [response] = await once(visit(url), 'response');
  response
    .on('error', () => {})
    .on('data', () => {
      response.pause();
      setTimeout(() => response.resume(), 1);
    });
  hang(t, 'clock');
  await until(() => running(output).length > 0);
  t.deepEqual(
    running(output).map(({ task }) => task),
    ['clock'],
  );
});

test.serial('of 10,000 that hang, the oldest are listed and the rest are counted', async (t) => {
  const output = instrumented(t, { stuck: 100 });
  hang(t, 'import', 10_000);
  const count = await until(() => output.lines.find(({ suppressed }) => suppressed));
  t.deepEqual(
    running(output).map(({ index }) => index),
    [...Array(100).keys()],
  );
  t.like(count, { level: 'warning', line: 'still running' });
  t.true(count.suppressed > 0 && count.suppressed <= 9900);
  output.texts.length = 0;
  (await listen(t, () => {})).server.close();
  t.is(running(output).length, 100);
  t.like(output.lines.at(-1), { suppressed: 9900 });
});

test.serial(
  'stuck: false gives no line, and a call without the option leaves it as it is',
  async (t) => {
    const output = instrumented(t, { stuck: 20 });
    const undo = instrument({ stuck: false });
    t.teardown(instrument());
    hang(t, 'import');
    await delay(200);
    (await listen(t, () => {})).server.close();
    t.deepEqual(running(output), []);
    undo();
    t.like(await until(() => running(output)[0]), { task: 'import' });
  },
);

test.serial('a signal that nobody handles ends the process at once', async (t) => {
  const app = await startApp(t);
  await app.begin('/sleep/60000');
  app.child.kill('SIGTERM');
  t.like(await app.ended, { signal: 'SIGTERM' });
});
