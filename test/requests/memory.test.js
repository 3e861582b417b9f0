import { Agent } from 'node:http';
import { log } from '@canonlog/core';
import ava from 'ava';
import { watchObjects } from '../support/garbage.js';
import { FRAMEWORKS } from './frameworks.js';
import { head, serve } from './serve.js';

const test = ava.serial;

const OPTIONS = { debugOnError: true, metadata: (context) => ({ method: context.method }) };

/** Apart, so that the timer's own closure holds nothing of a request. */
function startTimer(t) {
  const timer = setTimeout(() => {}, 600_000);
  t.teardown(() => clearTimeout(timer));
  return log.bind(() => log.info('later'));
}

function handler(watch, alsoDo) {
  return (req, res) => {
    const chunk = Buffer.alloc(100_000);
    const error = new Error('out of stock');
    req.user = { id: 8 };
    watch({ req, res, chunk, error, body: req.body, user: req.user, headers: req.headers });
    alsoDo();
    if (req.url.includes('fail')) throw error;
    return chunk;
  };
}

for (const [name, create] of FRAMEWORKS) {
  test(`${name}: a timer that a request started keeps only its ids and metadata`, async (t) => {
    const { watch, survivors } = watchObjects();
    const later = [];
    const server = await create(
      OPTIONS,
      handler(watch, () => later.push(startTimer(t))),
    );
    const { line, logged } = await serve(t, server);
    const first = await line('/run/1', { json: { text: 'x'.repeat(50_000) } });
    await line('/run/fail', { json: { query: '{ orders { id } }' } });
    t.deepEqual(await survivors(), []);
    later[0]();
    t.like(logged('later')[0], { request_id: first.request_id, method: 'POST', after_end: true });
  });

  test(`${name}: an idle connection keeps nothing of its last request`, async (t) => {
    for (const path of ['/run/1', '/run/fail']) {
      const { watch, survivors } = watchObjects();
      const server = await create(
        OPTIONS,
        handler(watch, () => {}),
      );
      server.keepAliveTimeout = 600_000;
      const agent = new Agent({ keepAlive: true });
      await (await serve(t, server)).line(path, { json: { a: 1 }, agent });
      t.deepEqual(await survivors(), [], path);
      t.is(Object.values(agent.freeSockets).flat().length, 1);
    }
  });
}

test('a connection keeps nothing of requests that were pipelined on it', async (t) => {
  const { watch, survivors } = watchObjects();
  const server = FRAMEWORKS.get('node:http')(
    {},
    handler(watch, () => {}),
  );
  server.keepAliveTimeout = 600_000;
  const { open, lines } = await serve(t, server);
  open(head('/run/1').repeat(3));
  await lines(3);
  t.deepEqual(await survivors(), []);
});
