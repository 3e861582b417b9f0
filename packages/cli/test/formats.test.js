import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import test from 'ava';
import { hasLines, parseLines } from '../../../test/support/lines.js';
import { ENV, run, stats } from './_command.js';

// Writes the same events to standard output in every format, each line behind its format's name.
const SERVICE = `
  import { once } from 'node:events';
  import { configure, json, log, logfmt } from '@canonlog/core';
  import { logger } from '@canonlog/express';
  import express from 'express';

  const formats = { json: json(), logfmt: logfmt() };
  for (const preset of ['datadog', 'gcp', 'ecs', 'opensearch']) formats[preset] = json({ preset });
  const handler = (name) => ({ format: formats[name], log: (_, text) => console.log(name + ' | ' + text) });
  const handlers = Object.fromEntries(Object.keys(formats).map((name) => [name, handler(name)]));
  configure({ handlers: { ...handlers, default: { log() {} } } });

  const app = express().use(logger({ metadata: { host: 'c', version: 'v2', service: 'shop' } }));
  app.get('/orders/:id', async (request, response) => {
    log.info('stock "reserved"', { sku: 'A 7', tags: ['new', 'sale'], rows: [{ n: 1.5 }], none: null, day: '2026-03-01', other: 'x' });
    await log.time('db', async () => {});
    await log.task('mail', () => {});
    if (request.params.id === 'bad') throw Object.assign(new TypeError('no\\\\nway'), { code: 'E_NO' });
    response.json({});
  });
  app.use((error, request, response, next) => response.status(500).end());
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (const id of ['007', 'bad']) {
    const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
    const url = 'http://127.0.0.1:' + server.address().port + '/orders/' + id + '?q=a%3Db';
    await (await fetch(url, { headers: { traceparent, connection: 'close' } })).text();
  }
  server.close();
`;

test.before(async (t) => {
  const options = { cwd: import.meta.dirname, env: ENV };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', SERVICE],
    options,
  );
  t.context.logOf = (name) => stdout.match(new RegExp(`^${name} \\| .*\n`, 'gm')).join('');
});

for (const format of ['logfmt', 'datadog', 'gcp', 'ecs', 'opensearch']) {
  test(`reads ${format} as it reads the same events in JSON`, async (t) => {
    const [log, json] = [t.context.logOf(format), t.context.logOf('json')];
    const result = await stats(log);
    t.deepEqual(result, await stats(json));
    t.like(result, {
      routes: [{ route: '/orders/:id', count: 2, errors: 1 }],
      tasks: [{ count: 2 }],
    });
    t.deepEqual(
      parseLines((await run(['pretty', '--json'], log)).stdout),
      parseLines(json.replaceAll('json | ', '')),
    );
  });
}

test("reads a search's hits, with params as they were", async (t) => {
  const sources = parseLines(t.context.logOf('opensearch').replaceAll('opensearch | ', ''));
  const hits = sources.map((_source) => ({ _index: 'logs', _source }));
  for (const objects of [hits, [{ took: 2, hits: { hits } }]]) {
    const log = objects.map((object) => JSON.stringify(object)).join('\n');
    t.like(await stats(log, '--by', 'params.q'), { routes: [{ 'params.q': 'a=b', count: 2 }] });
  }
});

test('keys in logfmt cannot reach a prototype or build a huge list', async (t) => {
  const pairs = '__proto__.a=1 constructor.b=2 l.0=x l.4000000000=y l.length=9 v=1 v.w=2';
  const { stdout } = await run(
    ['pretty', '--json'],
    `time=2026-03-01T12:00:00Z level=info ${pairs}\n`,
  );
  t.is(
    stdout.slice(stdout.indexOf('"___proto__"')),
    '"___proto__":{"a":1},"constructor":{"b":2},"l":["x"],"l.4000000000":"y","l.length":9,"v":1,"v.w":2}\n',
  );
});

test("reads the journald handler's entries from journalctl", async (t) => {
  const entry = {
    __CURSOR: 's=1',
    __REALTIME_TIMESTAMP: '1772366400000000',
    _TRANSPORT: 'journal',
    PRIORITY: '3',
    MESSAGE: 'GET /a 500',
    METHOD: 'GET',
    PATH: '/a',
    STATUS: '500',
    DURATION_MS: '2.5',
    PARAMS: '{"org":"north"}',
    ERROR_TYPE: 'Error',
    ERROR_MESSAGE: 'boom',
  };
  const result = await stats(JSON.stringify(entry), '--by', 'params.org,level');
  hasLines(t, result.routes, [{ 'params.org': 'north', level: 'error', errors: 1, max: 2.5 }]);
  hasLines(t, result.errors, [{ type: 'Error', message: 'boom' }]);
});

test("another logger's line about a call that it made is not a request", async (t) => {
  const logged = (url) =>
    JSON.stringify({
      level: 30,
      time: 1772366400000,
      method: 'GET',
      url,
      status: 200,
      duration: 5,
    });
  const result = await stats(`${logged('https://bank.example/rates')}\n${logged('/rates')}`);
  t.like(result, { routes: [{ route: '/rates' }], lines: { requests: 1, other: 1 } });
});
