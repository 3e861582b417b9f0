// Whole programs, started as a user starts them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect as connectHttp2 } from 'node:http2';
import { get } from 'node:https';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { build } from 'esbuild';
import { hasLines, parseLines, until } from '../../../test/support/lines.js';
import { ROOT, scratchFolder } from '../../../test/support/program.js';
import { FAILED, express, fastify, koa, lazy, plain } from './programs.js';
import { IMPORT, configFile, listening, serve, startServer } from './support.js';

const APPLICATIONS = [
  ['Express 4', express('express4')],
  ['Express 5', express('express')],
  ['Koa', koa()],
  ['Fastify', fastify()],
];

for (const [name, source] of APPLICATIONS) {
  for (const type of ['module', 'commonjs']) {
    test.serial(`${name} as ${type}: the first request has its route and error`, async (t) => {
      const { send, stop } = await serve(t, source, { type });
      await send('/orgs/north/items/7');
      const { requests, stderr } = await stop(1);
      hasLines(t, requests, [FAILED]);
      t.is(stderr, '');
    });
  }
}

for (const [way, options] of Object.entries({
  'the umbrella': { nodeArgs: ['--import', pathToFileURL(join(ROOT, 'dist/auto/esm/index.js'))] },
  '--require': { nodeArgs: ['--require', '@canonlog/auto'] },
  NODE_OPTIONS: { nodeArgs: [], env: { NODE_OPTIONS: IMPORT.join(' ') } },
  'two ways at once': { env: { NODE_OPTIONS: '--require canonlog/auto' } },
})) {
  test.serial(`it can be loaded by ${way}`, async (t) => {
    const { send, stop } = await serve(t, express('express'), options);
    await send('/orgs/north/items/7');
    hasLines(t, (await stop(1)).requests, [FAILED]);
  });
}

test.serial(
  'an unknown framework gets a line without a route, a scope and timed calls',
  async (t) => {
    const source = `import { log } from '@canonlog/core';
    ${plain(`
      if (req.url === '/outer') await fetch('http://' + req.headers.host + '/inner?page=2');
      log.info('inside');
      res.end('ok')`)}`;
    const { send, stop } = await serve(t, source);
    const id = (await send('/outer')).headers.get('x-request-id');
    const { requests, stdout } = await stop(2);
    hasLines(t, requests, [
      { msg: 'GET /inner 200', route: undefined, params: { page: '2' } },
      { msg: 'GET /outer 200', route: undefined, request_id: id, http_count: 1 },
    ]);
    t.deepEqual(
      parseLines(stdout).flatMap((line) => (line.msg === 'inside' ? line.request_id : [])),
      requests.map((line) => line.request_id),
    );
  },
);

test.serial('a request over TLS gets its line', async (t) => {
  // A shared key needs no certificate.
  const tls = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
  const source = `
    import https from 'node:https';
    import express from 'express';
    const app = express().get('/items/:id', (req, res) => res.send('ok'));
    const server = https.createServer({ ...${JSON.stringify(tls)}, pskCallback: () => Buffer.alloc(16) }, app)`;
  const { url, stop } = await serve(t, source);
  const pskCallback = () => ({ psk: Buffer.alloc(16), identity: 'test' });
  const options = { ...tls, pskCallback, checkServerIdentity: () => {} };
  get(`${url.replace('http', 'https')}/items/7`, options, (response) => response.resume());
  hasLines(t, (await stop(1)).requests, [{ msg: 'GET /items/:id 200' }]);
});

test.serial('a request that Node refuses by itself gets its line', async (t) => {
  const { url, stop } = await serve(t, plain());
  connect(new URL(url).port, '127.0.0.1').resume().write('GET /no-host HTTP/1.1\r\n\r\n');
  hasLines(t, (await stop(1)).requests, [{ msg: 'GET /no-host 400' }]);
});

test.serial('a server that is handed its connections gets its lines', async (t) => {
  const source = `import net from 'node:net';
    import http from 'node:http';
    ${koa().replaceAll('server', 'app')};
    const inner = http.createServer(app.callback());
    const server = net.createServer((socket) => inner.emit('connection', socket))`;
  const { send, stop } = await serve(t, source);
  await send('/orgs/north/items/7');
  hasLines(t, (await stop(1)).requests, [FAILED]);
});

test.serial('Koa is found when it is loaded after the first request', async (t) => {
  const { send, stop } = await serve(t, lazy(koa()));
  await send('/ready');
  await send('/orgs/north/items/7');
  hasLines(t, (await stop(2)).requests, [{ msg: 'GET /ready 200' }, FAILED]);
});

test.serial("calls are timed from Fastify's making, before it listens", async (t) => {
  const source = `import { log } from '@canonlog/core';
    import http from 'node:http';
    import { once } from 'node:events';
    import net from 'node:net';
    ${fastify()};
    const stock = net.createServer((socket) => socket.end('HTTP/1.1 204 No Content\\r\\n\\r\\n'));
    await once(stock.listen(0, '127.0.0.1'), 'listening');
    await log.task('warm-up', {}, () => once(http.get({ host: '127.0.0.1', port: stock.address().port }), 'response'))`;
  const { stop } = await serve(t, source);
  hasLines(t, (await stop(1)).requests, [{ task: 'warm-up', http_count: 1 }]);
});

test.serial('a secret stays out of a path that Fastify refuses before any hook', async (t) => {
  const { send, stop } = await serve(t, fastify());
  await send(`/reset/${'long-'.repeat(30)}`);
  hasLines(t, (await stop(1)).requests, [{ path: '/reset/[FILTERED]' }]);
});

test.serial('a framework inside another gives its route and keeps its secrets', async (t) => {
  const source = `import Koa from 'koa';
    import { Router } from '@koa/router';
    ${express('express')};
    const router = new Router().get('/reset/:token', (ctx) => (ctx.body = 'ok'));
    server.use('/auth', new Koa().use(router.routes()).callback())`;
  const { send, stop } = await serve(t, source);
  await send('/auth/reset/s3cr3t-value');
  await send('/orgs/north/items/7');
  const inner = { route: '/auth/reset/:token', path: '/auth/reset/[FILTERED]' };
  hasLines(t, (await stop(2)).requests, [inner, FAILED]);
});

test.serial('Express behind Socket.IO, and in a worker of a cluster, has its route', async (t) => {
  const file = join(scratchFolder(t), 'app.cjs');
  const source = `const load = require('node:module').createRequire(process.cwd() + '/');
    const cluster = require('node:cluster');
    if (cluster.isPrimary) return cluster.fork();
    const app = load('express')().get('/items/:id', (req, res) => res.send('ok'));
    const server = require('node:http').createServer(app);
    new (load('socket.io').Server)(server);
    server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;
  writeFileSync(file, source);
  const { send, stop } = await startServer(t, [...IMPORT, file]);
  await send('/items/7');
  await send('/socket.io/?EIO=4&transport=polling');
  hasLines(t, (await stop(2)).requests, [
    { msg: 'GET /items/:id 200' },
    { msg: 'GET /socket.io/ 200' },
  ]);
});

test.serial('Express and Fastify are found in a bundle', async (t) => {
  for (const source of [express('express'), fastify()]) {
    const { send, stop } = await serveBundle(t, source);
    await send('/orgs/north/items/7');
    hasLines(t, (await stop(1)).requests, [FAILED]);
  }
});

async function serveBundle(t, source) {
  const stdin = { contents: `${source}; globalThis.server = server`, resolveDir: ROOT };
  const outfile = join(scratchFolder(t), 'bundle.cjs');
  await build({ stdin, outfile, bundle: true, minify: true, platform: 'node', logLevel: 'silent' });
  return serve(t, `require(${JSON.stringify(outfile)})`, { type: 'commonjs' });
}

test.serial('Koa in a bundle has its paths hidden, with one notice', async (t) => {
  const { send, stop } = await serveBundle(t, koa());
  await send('/orgs/north/items/7');
  await send('/health');
  const { requests, stderr } = await stop(2);
  hasLines(t, requests, [
    { path: '/[FILTERED]/[FILTERED]/[FILTERED]/[FILTERED]', status: 500 },
    { path: '/[FILTERED]', status: 200 },
  ]);
  t.is(parseLines(stderr).length, 1);
  t.regex(stderr, /cannot follow koa .* has the plugin/);
});

test.serial('Koa in a bundle with the plugin has whole lines, and no notice', async (t) => {
  const source = `import { logger } from '@canonlog/koa'; ${koa('.use(logger())')}`;
  const { send, stop } = await serveBundle(t, source);
  await send('/orgs/north/items/7');
  await send('/none');
  const { requests, stderr } = await stop(2);
  hasLines(t, requests, [FAILED, { msg: 'GET /none 404' }]);
  t.is(stderr, '');
});

test.serial(
  'a Next.js of an unknown version that notes no route has its paths hidden',
  async (t) => {
    const folder = join(scratchFolder(t), 'node_modules/next');
    const file = join(folder, 'dist/server/request-meta.js');
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, '');
    writeFileSync(join(folder, 'package.json'), '{ "name": "next", "version": "99.0.0" }');
    const source = `require(${JSON.stringify(file)}); ${plain()}`;
    const { send, stop } = await serve(t, source, { type: 'commonjs' });
    await send('/share/abc');
    const { requests, stderr } = await stop(1);
    hasLines(t, requests, [{ path: '/[FILTERED]/[FILTERED]' }]);
    t.regex(stderr, /cannot follow next 99\.0\.0, so lines will lack the path/);
  },
);

for (const format of ['cjs', 'esm']) {
  test.serial(`it can itself be in a bundle of ${format}, away from its files`, async (t) => {
    for (const name of ['@canonlog/auto', 'canonlog/auto']) {
      const contents = `import '${name}'; ${listening(plain())}`;
      const folder = scratchFolder(t);
      const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs');
      const stdin = { contents, resolveDir: ROOT };
      await build({ stdin, outfile, format, bundle: true, platform: 'node', logLevel: 'silent' });
      const { send, stop } = await startServer(t, [outfile], { cwd: folder });
      await send('/?page=2');
      const { requests, stderr } = await stop(1);
      hasLines(t, requests, [{ msg: 'GET / 200', params: { page: '2' } }]);
      t.is(stderr, '');
    }
  });
}

test.serial('an HTTP/2 server gets its lines if its listener comes after it listens', async (t) => {
  const source = `import http2 from 'node:http2';
    const server = http2.createServer();
    server.on('listening', () => server.on('request', (req, res) => res.end('ok')))`;
  const { url, stop } = await serve(t, source);
  const session = connectHttp2(url).on('error', () => {});
  t.teardown(() => session.destroy());
  session
    .request({ ':path': '/items' })
    .on('error', () => {})
    .resume();
  hasLines(t, (await stop(1)).requests, [{ msg: 'GET /items 200', bytes: 2 }]);
});

test.serial("the user of an unknown framework is the session's", async (t) => {
  const { send, stop } = await serve(t, plain('req.session = { userId: 7 }; res.end()'));
  await send('/');
  hasLines(t, (await stop(1)).requests, [{ user_id: 7 }]);
});

test.serial("an id that the application sends is the line's too", async (t) => {
  const source = plain("res.setHeader('X-Request-Id', req.url.slice(1).replace('_', ' ')).end()");
  const { send, stop } = await serve(t, source);
  await send('/mine-1');
  await send('/two_words', { headers: { 'x-request-id': 'edge-2' } });
  hasLines(t, (await stop(2)).requests, [{ request_id: 'mine-1' }, { request_id: 'edge-2' }]);
});

const IN_FILE = {
  skip: ['/health'],
  requestId: 'X-File-Id',
  metadata: { from: 'file' },
  rename: { status: 'code' },
};

test.serial(
  'options come from a file that the program names, and follow its changes',
  async (t) => {
    const file = configFile(t, IN_FILE);
    // As dotenv does, but even later.
    const source = `import http from 'node:http';
    ${express('express').replaceAll('server', 'app')};
    const server = http.createServer(app).on('listening', () => {
      process.env.LOG_CONFIG = ${JSON.stringify(file)};
    })`;
    const { send, requests } = await serve(t, source);
    await send('/health');
    const id = (await send('/orgs/north/items/7')).headers.get('x-file-id');
    await until(() => requests().length);
    hasLines(t, requests(), [{ request_id: id, from: 'file', code: 500 }]);

    writeFileSync(file, JSON.stringify({ requests: { metadata: { from: 'the new file' } } }));
    await until(async () => (await send('/health')) && requests().length > 1);
    t.like(requests()[1], { from: 'the new file', status: 200 });
  },
);

test.serial('a wrong option is reported once, and the others hold', async (t) => {
  const env = { LOG_CONFIG: configFile(t, { slow: 'soon', params: 'id', omit: ['ip'] }) };
  const { send, stop } = await serve(t, plain(), { env });
  await send('/?name=ada');
  await send('/');
  const { requests, stderr } = await stop(2);
  const line = { status: 200, ip: undefined, params: undefined };
  hasLines(t, requests, [line, line]);
  const [params, slow, ...others] = parseLines(stderr).map(({ msg }) => msg);
  t.regex(params, /requests\.params must be .*; no params are shown$/);
  t.regex(slow, /requests\.slow must be milliseconds; the option is ignored$/);
  t.deepEqual(others, []);
});

test.serial('a file that is refused still keeps out what it was meant to', async (t) => {
  const requests = { params: 'keys', omit: ['ip'], routes: ['/s/:token'], slow: 0 };
  for (const mistake of [{ loggers: ['bunyan'] }, { scrub: { patterns: ['('] } }]) {
    const path = join(scratchFolder(t), 'log.json');
    writeFileSync(path, JSON.stringify({ requests, ...mistake }));
    const { send, stop } = await serve(t, plain(), { env: { LOG_CONFIG: path } });
    await send('/s/abc?diagnosis=flu');
    const { requests: lines, stderr } = await stop(1);
    const params = ['token', 'diagnosis'];
    hasLines(t, lines, [{ path: '/s/[FILTERED]', params, ip: undefined, slow: undefined }]);
    t.regex(stderr, /is not applied/);
  }
});

const PLUGINS = {
  Express: (options) =>
    `import { logger } from '@canonlog/express'; ${express('express', `.use(logger(${options}))`)}`,
  Koa: (options) => `import { logger } from '@canonlog/koa'; ${koa(`.use(logger(${options}))`)}`,
  Fastify: (options) =>
    `import { logger } from '@canonlog/fastify'; ${fastify(`.register(logger(${options}))`)}`,
  Hono: (options) => `import { logger } from '@canonlog/hono';
    import { createAdaptorServer } from '@hono/node-server';
    import { Hono } from 'hono';
    const server = createAdaptorServer(new Hono().use(logger(${options})).get('/health', (c) => c.text('ok')))`,
  logFetch: (options) => `import { logFetch } from '@canonlog/core';
    import { createAdaptorServer } from '@hono/node-server';
    const server = createAdaptorServer({ fetch: logFetch(() => new Response('ok'), ${options}) })`,
  "logFetch without Node's objects": (options) => `import { logFetch } from '@canonlog/core';
    import { createAdaptorServer } from '@hono/node-server';
    const handle = logFetch(() => new Response('ok'), ${options});
    const server = createAdaptorServer({ fetch: (request) => handle(request) })`,
  logRequests: (options) => `import { logRequests } from '@canonlog/core';
    import http from 'node:http';
    const server = http.createServer(logRequests((req, res) => res.end('ok'), ${options}))`,
};

for (const [name, program] of Object.entries(PLUGINS)) {
  test.serial(`${name} has its own options, and none of the file's`, async (t) => {
    const env = { LOG_CONFIG: configFile(t, IN_FILE) };
    const options = "{ requestId: { header: 'X-Own-Id', generate: () => 'own' }, omit: ['ip'] }";
    const { send, stop } = await serve(t, program(options), { env });
    const { headers } = await send('/health');
    hasLines(t, (await stop(1)).requests, [
      { status: 200, request_id: 'own', from: undefined, ip: undefined },
    ]);
    t.deepEqual(
      [...headers].filter(([header]) => header.endsWith('-id')),
      [['x-own-id', 'own']],
    );
  });
}

test.serial('a plugin that wants no id gets none', async (t) => {
  const { send, stop } = await serve(t, PLUGINS.Express('{ requestId: false }'));
  t.false((await send('/health')).headers.has('x-request-id'));
  hasLines(t, (await stop(1)).requests, [{ status: 200, request_id: undefined }]);
});

test.serial("a plugin that does not trust the client's id replaces it", async (t) => {
  const { send, stop } = await serve(t, PLUGINS.Koa('{ requestId: { trust: false } }'));
  const { headers } = await send('/health', { headers: { 'x-request-id': 'theirs' } });
  t.not(headers.get('x-request-id'), 'theirs');
  hasLines(t, (await stop(1)).requests, [{ request_id: headers.get('x-request-id') }]);
});

test.serial('it works from outside a project that has no framework', async (t) => {
  const nodeArgs = ['--require', join(ROOT, 'dist/auto/cjs/index.js')];
  const source = plain(
    'res.end(Object.keys(require.cache).filter((file) => /node_modules/.test(file)).join())',
  );
  const { send, stop } = await serve(t, source, {
    type: 'commonjs',
    nodeArgs,
    cwd: scratchFolder(t),
  });
  t.is((await send('/')).text, '');
  hasLines(t, (await stop(1)).requests, [{ msg: 'GET / 200' }]);
});
