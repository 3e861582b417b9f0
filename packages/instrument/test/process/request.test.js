import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { log, logRequests } from '@canonlog/core';
import { until } from '../../../../test/support/lines.js';
import { instrumented, listen } from '../support.js';

async function serve(t) {
  const output = instrumented(t);
  const handler = logRequests(async (incoming, response) => {
    if (incoming.url === '/own') log.metadata({ queue_ms: 'mine' });
    if (incoming.url !== '/refused') await text(incoming);
    response.end();
  });
  const { url } = await listen(t, handler);
  return async (path, headers, ...chunks) => {
    output.texts.length = 0;
    const method = chunks.length > 0 ? 'POST' : 'GET';
    const sent = request(url + path, { method, headers, agent: false }).on('error', () => {});
    for (const chunk of chunks) sent.write(chunk);
    (await once(sent.end(), 'response'))[0].resume();
    return until(() => output.lines.find(({ status }) => status));
  };
}

test.serial('a body has its size, whether declared, chunked or never read', async (t) => {
  const send = await serve(t);
  t.is((await send('/', { 'content-length': 5 }, 'hello')).request_bytes, 5);
  t.is((await send('/', {}, 'grüß ', 'dich')).request_bytes, 11);
  t.is((await send('/refused', { 'content-length': 9e9 }, 'x')).request_bytes, 9e9);
  t.is((await send('/', { 'content-length': 0 }, '')).request_bytes, undefined);
  t.is((await send('/')).request_bytes, undefined);
});

test.serial("the proxy's wait is read in each common form", async (t) => {
  const send = await serve(t);
  for (const form of [
    (ms) => `t=${(ms / 1000).toFixed(3)}`,
    (ms) => (ms / 1000).toFixed(3),
    (ms) => `${ms}`,
    (ms) => `t=${ms}000`,
    (ms) => `t=${ms}000 D=412`,
    (ms) => `${ms}000000`,
    (ms) => `t=${ms}, t=${ms + 1500}`,
  ]) {
    const start = Date.now() - 2000;
    const { queue_ms } = await send('/', { 'x-request-start': form(start) });
    t.true(queue_ms >= 1998 && queue_ms <= Date.now() - start + 2, form(start));
  }
});

test.serial('a start that makes no sense gives no wait', async (t) => {
  const send = await serve(t);
  const now = Date.now();
  const hour = 3_600_000;
  for (const start of [
    '',
    't=',
    'soon',
    '0',
    '-5',
    '1e12',
    now - hour,
    now + hour,
    `${now}x`,
    '9'.repeat(5000),
  ]) {
    t.is((await send('/', { 'x-request-start': start })).queue_ms, undefined, String(start));
  }
});

test.serial("the application's own field of the same name wins", async (t) => {
  const send = await serve(t);
  t.is((await send('/own', { 'x-request-start': Date.now() })).queue_ms, 'mine');
});
