import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { configure, log, logRequests } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import anyTest from 'ava';
import { hasLines, until } from '../../../test/support/lines.js';
import { clients, instrumented, listen } from './support.js';

const test = anyTest.serial;

const upstream = (t) =>
  listen(t, ({ url }, response) => response.writeHead(url === '/down' ? 503 : 200).end());

for (const [name, call] of Object.entries(clients)) {
  test(`${name}: a failed call is named with its status, though the work succeeds`, async (t) => {
    const output = instrumented(t);
    const { url, host, server } = await upstream(t);
    await log.task('unavailable', () => call(`${url}/down`));
    server.close().closeAllConnections();
    await log.task('refused', () => t.throwsAsync(call(`${url}/`)));

    const [unavailable, refused] = output.lines;
    t.like(unavailable, { level: 'info', http_count: 1 });
    const group = { kind: 'http', count: 1, errors: 1 };
    hasLines(t, unavailable.calls, [{ ...group, name: `GET ${host}/down`, status: 503 }]);
    hasLines(t, refused.calls, [{ ...group, name: `GET ${host}/`, status: undefined }]);
  });

  test(`${name}: a name has no id, token, address or query, so a loop is one group`, async (t) => {
    const output = instrumented(t);
    const { url, host } = await upstream(t);
    const values = [
      '7',
      'A-7',
      crypto.randomUUID(),
      'ada@example.com',
      'kQzXwPbTnRvYmLcHdGfJsAeU',
      'axkqzwpbtnrve',
    ];
    await log.task('loop', async () => {
      for (const value of [...values, ...values]) {
        await call(`${url}/v2/order-items/${value}/chat.postMessage?note=${value}`);
      }
    });
    const name = `GET ${host}/v2/order-items/:id/chat.postMessage`;
    hasLines(t, output.lines[0].calls, [{ name, count: 12, repeated: true, status: 200 }]);
  });

  test(`${name}: a call counts once beside the setting, a timer and a second instrument()`, async (t) => {
    const output = instrumented(t, undefined, { outgoing: true });
    const { url } = await upstream(t);
    const undo = instrument();
    await log.task('all', () => log.time('http', () => call(url)));
    undo();
    undo();
    configure({ outgoing: false });
    await log.task('one', () => call(url));
    hasLines(t, output.lines, [{ http_count: 1 }, { http_count: 1 }]);
  });
}

test("a request's secret is not shown in a name, though it looks like a word", async (t) => {
  const output = instrumented(t);
  const { url, host } = await upstream(t);
  const front = await listen(
    t,
    logRequests(async (_, response) => {
      for (let n = 0; n < 10; n++) await clients.fetch(`${url}/check/opensesame`);
      response.end();
    }),
  );
  await clients.fetch(`${front.url}/?token=opensesame`);
  await until(() => output.lines.length > 0);
  hasLines(t, output.lines[0].calls, [{ name: `GET ${host}/check/[FILTERED]` }]);
});

test('calls are listed when the work fails or they take 100 ms, and otherwise not', async (t) => {
  const output = instrumented(t);
  const { url } = await listen(t, ({ url }, response) =>
    setTimeout(() => response.end(), Number(url.slice(1))),
  );
  // A busy machine can make any call slow.
  await until(async () => {
    await log.task('quick', () => clients.fetch(`${url}/0`));
    return output.lines.at(-1).http_ms < 100;
  });
  t.is(output.lines.at(-1).calls, undefined);
  await log.task('slow', () => clients.fetch(`${url}/110`));
  await t.throwsAsync(log.task('failed', async () => JSON.parse(await clients.fetch(`${url}/0`))));
  for (const { calls } of output.lines.slice(-2)) hasLines(t, calls, [{ errors: undefined }]);
});

test('a timer with no call inside it still counts, and a counter named calls stays', async (t) => {
  const output = instrumented(t);
  const { url } = await upstream(t);
  await log.task('mixed', async () => {
    await log.time('http', async () => {});
    await log.time('http', () => clients.fetch(`${url}/down`));
    log.count('calls', 3);
  });
  hasLines(t, output.lines, [{ http_count: 2, calls: 3, _calls: [{ status: 503 }] }]);
});

test("OpenTelemetry's exports are not billed to the work that set them off", async (t) => {
  const output = instrumented(t);
  let exports = 0;
  const { url } = await listen(t, (request, response) =>
    request.resume().on('end', () => response.end(() => exports++)),
  );
  const exporter = new OTLPLogExporter({ url: `${url}/v1/logs` });
  const provider = new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter })] });
  await log.task('job', async () => {
    provider.getLogger('shop').emit({ body: 'hello' });
    await until(() => exports === 1);
  });
  await provider.shutdown();
  hasLines(t, output.lines, [{ http_count: undefined }]);
});

/** Each resolves at the headers, with a function that reads the body. */
const openers = {
  fetch: async (url, options) => {
    const response = await fetch(url, options);
    return () => response.text();
  },
  'node:http': async (url, options = {}) => {
    const request = get(url, options).on('error', () => {});
    const [response] = await once(request, 'response');
    return () => text(response);
  },
};

const bodies = (t) =>
  listen(t, ({ url }, response) => {
    if (url === '/large') response.end(Buffer.alloc(2_000_000));
    else if (url === '/endless') response.write('data: 1\n\n');
    else if (url === '/zipped') {
      response.setHeader('content-encoding', 'gzip').end(gzipSync(randomBytes(500_000)));
    }
  });

const WORK = 300;
const billed = (line) => line.http_ms + (line.blocked_ms ?? 0) + (line.blocking_ms ?? 0);

for (const [name, open] of Object.entries(openers)) {
  test(`${name}: the time for which nobody reads a body is not the call's`, async (t) => {
    const output = instrumented(t);
    const { url } = await bodies(t);
    const works = {
      large: () => open(`${url}/large`).then(() => delay(WORK)),
      endless: () => open(`${url}/endless`).then(() => delay(WORK)),
      zipped: () => open(`${url}/zipped`).then(() => delay(WORK)),
      'read late': async () => (await delay(WORK, await open(`${url}/large`)))(),
      'aborted late': async () => {
        const aborter = new AbortController();
        await delay(WORK, await open(`${url}/endless`, { signal: aborter.signal }));
        aborter.abort(new DOMException('Too late', 'TimeoutError'));
        await delay(10);
      },
    };
    await Promise.all(
      Object.entries(works).map(([title, work]) => log.task(title, {}, work, { slow: 1 })),
    );
    t.is(output.lines.length, 5);
    for (const line of output.lines) {
      t.true(line.http_ms <= line.duration_ms - WORK + 50, JSON.stringify(line));
      hasLines(t, line.calls, [{ status: 200, errors: undefined }]);
    }
  });

  test(`${name}: a body that is being waited for counts until the line`, async (t) => {
    const output = instrumented(t);
    const { url } = await bodies(t);
    await log.task('gives up', async () => {
      const read = await delay(20, await open(`${url}/endless`));
      await Promise.race([read().catch(() => {}), delay(WORK)]);
    });
    t.true(billed(output.lines[0]) >= WORK - 10);
  });

  test(`${name}: a call that is cancelled has not failed, and one that times out has`, async (t) => {
    const output = instrumented(t);
    const { url, server } = await bodies(t);
    const ends = {
      aborted: (aborter) => aborter.abort(),
      'aborted with a reason': (aborter) => aborter.abort(new Error('the other replica won')),
      'timed out': (aborter) => aborter.abort(new DOMException('Too late', 'TimeoutError')),
      'closed by the server': (_, socket) => socket.end(),
      'reset by the server': (_, socket) => socket.resetAndDestroy(),
    };
    for (const [title, end] of Object.entries(ends)) {
      const aborter = new AbortController();
      server.once('request', ({ socket }) => end(aborter, socket));
      const call = () => clients[name](`${url}/hangs`, { signal: aborter.signal });
      await t.throwsAsync(log.task(title, call), { any: true });
    }
    t.deepEqual(
      output.lines.map(({ calls }) => calls[0].errors),
      [undefined, undefined, 1, 1, 1],
    );
  });
}

test('node:http: a call that is destroyed has failed only if its socket timed out', async (t) => {
  const output = instrumented(t);
  const { url, server } = await bodies(t);
  for (const timeout of [false, true]) {
    await t.throwsAsync(
      log.task('destroyed', () => {
        const request = get(`${url}/hangs`);
        if (timeout) request.setTimeout(50, () => request.destroy());
        else server.once('request', () => request.destroy());
        return once(request, 'response');
      }),
    );
  }
  hasLines(t, output.lines, [{ calls: [{ errors: undefined }] }, { calls: [{ errors: 1 }] }]);
});
