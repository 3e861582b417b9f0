import { once } from 'node:events';
import { ServerResponse, createServer } from 'node:http';
import http2 from 'node:http2';
import { Readable, pipeline } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logRequests, logfmt, pretty, recordedRequest, text } from '@canonlog/core';
import ava from 'ava';
import { WebSocket, WebSocketServer } from 'ws';
import { callbackPool, head, listen, send, serve } from '../../../../test/requests/serve.js';
import { hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;

test('duration runs to the end of a stream, and the time to its start is apart', async (t) => {
  let streamed;
  const handler = logRequests(async (req, res) => {
    res.write('first');
    const start = performance.now();
    await delay(30);
    streamed = performance.now() - start;
    res.end('last');
  });
  const line = await (await serve(t, handler)).line('/');
  t.true(line.duration_ms - line.headers_ms >= streamed - 0.002);
  t.regex(String(line.duration_ms), /^\d+(\.\d{1,3})?$/);
  t.is(line.bytes, 9);
});

test('bytes are those of the body that was sent', async (t) => {
  const answers = {
    '/hex': (res) => res.end('ffee', 'hex'),
    '/array': (res) => res.end(new Uint8Array(5)),
    '/callback': (res) => res.end(() => {}),
    '/twice': (res) =>
      res
        .on('error', () => {})
        .end('é')
        .end('late'),
    '/cached': (res) => res.writeHead(304).end('unsent'),
    '/piped': (res) => Readable.from(['ab', 'c']).pipe(res),
  };
  const { line, send } = await serve(
    t,
    logRequests((req, res) => answers[req.url](res)),
  );
  for (const path of Object.keys(answers)) {
    t.is((await line(path)).bytes, (await send(path)).bytes.length, path);
  }
  t.is((await line('/hex', { method: 'HEAD' })).bytes, 0);
});

test('a status that is set after the headers have gone is not logged', async (t) => {
  const handler = logRequests((req, res) => {
    res.write('a');
    res.statusCode = 500;
    res.end();
  });
  t.like(await (await serve(t, handler)).line('/'), { status: 200, level: 'info' });
});

test('a status that never left the server is not claimed', async (t) => {
  const server = createServer(logRequests((req, res) => res.writeHead(200)));
  const { open, lines } = await serve(t, server);
  const socket = open(head('/'));
  await once(server, 'request');
  socket.destroy();
  t.like((await lines(1))[0], { status: 499, aborted: true });
});

test('headers given as a list keep their repeats', async (t) => {
  const pairs = [
    ['Set-Cookie', 'a=1'],
    ['Set-Cookie', 'b=2'],
  ];
  const { send } = await serve(
    t,
    logRequests((req, res) => res.writeHead(200, req.url === '/flat' ? pairs.flat() : pairs).end()),
  );
  for (const path of ['/flat', '/pairs']) {
    t.deepEqual((await send(path)).headers['set-cookie'], ['a=1', 'b=2']);
  }
});

test('a source that fails in a pipeline is the error of the line', async (t) => {
  async function* rows(early) {
    if (!early) yield 'first';
    await delay(1);
    throw new Error('cursor lost');
  }
  const handler = logRequests((req, res) => pipeline(rows(req.url === '/early'), res, () => {}));
  const { line } = await serve(t, handler);
  const failure = { level: 'error', aborted: undefined, error: { message: 'cursor lost' } };
  t.like(await line('/early'), { ...failure, status: 500 });
  t.like(await line('/late'), { ...failure, status: 200 });
});

test("an upstream's reset is an error, and not taken for the client's leaving", async (t) => {
  const reset = Object.assign(new Error('upstream reset'), { code: 'ECONNRESET' });
  const { line } = await serve(
    t,
    logRequests((req, res) => res.write('a', () => res.destroy(reset))),
  );
  t.like(await line('/'), { level: 'error', aborted: undefined, error: { code: 'ECONNRESET' } });
});

test('a request that reaches the logger after its client has left still gets a line', async (t) => {
  const handler = logRequests((req, res) => res.end('late'));
  const server = createServer((req, res) => res.on('close', () => handler(req, res)));
  const { open, lines } = await serve(t, server);
  const socket = open(head('/'));
  await once(server, 'request');
  socket.destroy();
  t.like((await lines(1))[0], { status: 499, aborted: true, bytes: 0 });
});

test('a request that was answered before it reached the logger gets its line', async (t) => {
  const handler = logRequests(() => {});
  const { line } = await serve(t, (req, res) => res.writeHead(202).end(() => handler(req, res)));
  t.like(await line('/'), { status: 202, aborted: undefined });
});

test('an upgrade that is routed like a request has status 101 when it closes', async (t) => {
  const sockets = new WebSocketServer({ noServer: true });
  const handler = logRequests((req) =>
    sockets.handleUpgrade(req, req.socket, Buffer.alloc(0), (ws) => ws.close()),
  );
  const server = createServer().on('upgrade', (req) => handler(req, new ServerResponse(req)));
  const { port, lines } = await serve(t, server);
  await once(new WebSocket(`ws://127.0.0.1:${port}/chat`), 'close');
  t.like((await lines(1))[0], { level: 'info', msg: 'GET /chat 101', aborted: undefined });
});

test('many requests on one connection add no listeners to it', async (t) => {
  const counts = [];
  const handler = logRequests((req, res) => {
    counts.push(req.socket.listenerCount('close'));
    setImmediate(() => res.end());
  });
  const { open, lines } = await serve(t, handler);
  open(head('/').repeat(50));
  t.is(new Set((await lines(50)).map((line) => line.request_id)).size, 50);
  t.true(Math.max(...counts) <= counts[0] + 1);
});

test('paths that are no valid URL are logged as they were sent', async (t) => {
  const { line } = await serve(
    t,
    logRequests((req, res) => res.end()),
  );
  for (const path of ['//', '//x/y', '/a/../b', '/%E0%A4%A', '*']) {
    t.is((await line(`${path}${path === '*' ? '' : '?a=%'}`, { method: 'OPTIONS' })).path, path);
  }
});

test("context holds in the request's own events, for a body that comes later", async (t) => {
  const handler = logRequests((req, res) => {
    req.on('data', () => log.metadata({ data: true }));
    req.on('end', () => (log.metadata({ end: true }), res.end()));
    res.on('finish', () => log.metadata({ finish: true }));
  });
  const server = createServer(handler);
  const { open, lines } = await serve(t, server);
  const socket = open(head('POST /', 'Content-Length: 2'));
  await once(server, 'request');
  socket.write('ab');
  t.like((await lines(1))[0], { data: true, end: true, finish: true });
});

test("a pool's callback cannot write on a finished request, and log.bind finds the right one", async (t) => {
  const query = callbackPool(t);
  const accepted = [];
  const handler = logRequests((req, res) => {
    const callback = () => {
      accepted.push(log.metadata({ owner: req.url }));
      res.end();
    };
    query(req.url === '/bound' ? log.bind(callback) : callback);
  });
  const { line } = await serve(t, handler);
  const owners = [await line('/first'), await line('/unbound'), await line('/bound')];
  t.deepEqual(
    owners.map(({ owner }) => owner),
    ['/first', undefined, '/bound'],
  );
  t.deepEqual(accepted, [true, false, true]);
});

test('the handle annotates the request line alone, and says when an error is too late', async (t) => {
  let recorded;
  const handler = logRequests((req, res) => {
    recorded = recordedRequest(req);
    recorded.annotate({ action: 'list', api_key: 'k', status: 'mine' });
    recorded.prefer({ level: 'notice' });
    log.info('inside');
    res.end();
  });
  const { line, logged } = await serve(t, handler);
  t.like(await line('/'), {
    level: 'notice',
    action: 'list',
    api_key: '[FILTERED]',
    status: 200,
    _status: 'mine',
  });
  t.false('action' in logged('inside')[0]);
  t.false(recorded.fail(new Error('late')));
});

test('a failure with undefined, null or a hostile value is described', async (t) => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const thrown = { '/undefined': undefined, '/null': null, '/proxy': proxy };
  const { line } = await serve(
    t,
    logRequests((req, res) => {
      recordedRequest(req).fail(thrown[req.url]);
      recordedRequest(req).annotate(proxy);
      res.writeHead(500).end();
    }),
  );
  t.like(await line('/undefined'), { error: { type: 'undefined' } });
  t.like(await line('/null'), { error: { type: 'null' } });
  t.like(await line('/proxy'), { error: { value: '[Unreadable]' } });
});

test('a request that one request sends to its own process inherits nothing', async (t) => {
  const inner = createServer(logRequests((req, res) => res.end()));
  const outer = logRequests(async (req, res) => {
    log.metadata({ outer: true });
    res.end((await send(await listen(t, inner), '/inner')).text);
  });
  const served = await serve(t, outer);
  await served.send('/outer');
  hasLines(t, await served.lines(2), [{ path: '/inner', outer: undefined }, { outer: true }]);
});

for (const [name, format] of Object.entries({ logfmt, text, pretty })) {
  test(`${name}: text from a client cannot start a line or reach the terminal`, async (t) => {
    const handler = logRequests((req, res) => {
      req.user = { id: Buffer.from(req.headers.authorization.slice(6), 'base64').toString() };
      res.end();
    });
    const { send, output } = await serve(t, handler, {}, format());
    const auth = 'eve\r\nforged line\u001b[2J:pw';
    await send('/%1B[2J?%0Aforged%1B=%0D%0Aforged', {
      auth,
      headers: { 'user-agent': '\u009b2J' },
    });
    await until(() => output.texts.length > 0);
    t.notRegex(output.texts[0], /[\0-\x1f\x7f-\x9f]/);
    t.regex(output.texts[0], /forged line/);
  });
}

test('HTTP/2: streams of one session end apart, and its loss aborts the open ones', async (t) => {
  const handler = logRequests((req, res) => {
    if (req.url === '/done') res.end('héllo');
    if (req.url === '/large') res.end(Buffer.alloc(5_000_000));
  });
  const { port, lines } = await serve(t, http2.createServer(handler));
  const session = http2.connect(`http://127.0.0.1:${port}`);
  const get = (path) => session.request({ ':path': path }).on('error', () => {});
  get('/open');
  get('/done');
  await lines(1);
  await once(get('/large'), 'response');
  session.destroy();
  const byPath = Object.fromEntries((await lines(3)).map((line) => [line.path, line]));
  t.like(byPath, {
    '/done': { status: 200, bytes: 6, aborted: undefined },
    '/large': { status: 200, aborted: true, level: 'warning' },
    '/open': { status: 499, aborted: true, level: 'warning' },
  });
});
