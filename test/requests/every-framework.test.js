import { once } from 'node:events';
import { log } from '@canonlog/core';
import ava from 'ava';
import { until } from '../support/lines.js';
import { FRAMEWORKS } from './frameworks.js';
import { head, listen, open, serve } from './serve.js';

const test = ava.serial;
const never = new Promise(() => {});

const ANSWERS = {
  text: () => 'héllo',
  buffer: () => Buffer.from([0, 255, 10]),
  error: () => Promise.reject(new Error('no')),
  teapot: () => Promise.reject(Object.assign(new Error('tea'), { status: 418 })),
  string: () => Promise.reject('no'),
  number: () => Promise.reject(7),
  object: () => Promise.reject({ reason: 'no' }),
  empty: (res) => res.writeHead(204).end() && never,
  object_head: (res) =>
    res.writeHead(201, 'Made', { 'Set-Cookie': ['a=1', 'b=2'] }).end('x') && never,
  chunks: (res) => (res.write('a'), res.write('6263', 'hex'), res.end('d'), never),
  trailers(res) {
    res.writeHead(200, { Trailer: 'Sum' }).write('a');
    res.addTrailers({ Sum: '1' });
    return res.end() && never;
  },
};

for (const [name, create] of FRAMEWORKS) {
  test(`${name}: responses are the same bytes as without the logger, but for the id`, async (t) => {
    const handle = (req, res) => ANSWERS[req.url.split('/')[2]](res);
    const { port, lines } = await serve(t, await create({}, handle));
    const barePort = await listen(t, await create(undefined, handle));
    const json = (body) => ['Content-Type: application/json', `Content-Length: ${body.length}`];
    const close = 'Connection: close';
    const requests = [
      ...Object.keys(ANSWERS).map((kind) => head(`/run/${kind}`, close)),
      head('HEAD /run/text', close),
      head('OPTIONS /run/text', close),
      head('/nowhere', close),
      head('/run/%E0%A4%A', close),
      `${head('POST /run/text', close, ...json('{"a":'))}{"a":`,
    ];
    async function exchange(port, text) {
      const socket = open(port, text);
      await once(socket, 'close');
      return socket.received.replace(/^Date: .*\r\n/m, '');
    }
    for (const [index, text] of requests.entries()) {
      const answer = await exchange(port, text);
      const line = (await lines(index + 1))[index];
      t.is(
        answer.replace(`X-Request-Id: ${line.request_id}\r\n`, ''),
        await exchange(barePort, text),
      );
      t.true(answer.includes(line.request_id), text);
      t.true(answer.startsWith(`HTTP/1.1 ${line.status} `), text);
    }
    t.is((await lines(0)).length, requests.length);
  });

  test(`${name}: a thrown value that is no error is described`, async (t) => {
    const { line } = await serve(t, await create({}, (req) => ANSWERS[req.url.split('/')[2]]()));
    t.like(await line('/run/string'), { error: { type: 'string', message: 'no' } });
    t.like(await line('/run/number'), { error: { type: 'number', message: '7' } });
    t.like(await line('/run/object'), { error: { value: { reason: 'no' } } });
  });

  test(`${name}: pipelined requests each get their own line`, async (t) => {
    const { promise: lastEntered, resolve } = withResolvers();
    const server = await create({}, async (req) => {
      log.metadata({ url: req.url });
      if (req.url === '/run/3') resolve();
      await lastEntered;
      return req.url;
    });
    const { open, lines } = await serve(t, server);
    open(['/run/1', '/run/2', '/run/3'].map((path) => head(path)).join(''));
    t.deepEqual(
      (await lines(3)).map(({ path, url, status, aborted, bytes }) => [
        path,
        url,
        status,
        aborted,
        bytes,
      ]),
      ['/run/1', '/run/2', '/run/3'].map((path) => [path, path, 200, undefined, 6]),
    );
  });

  test(`${name}: pipelined requests whose connection drops claim no status`, async (t) => {
    let entered = 0;
    const server = await create({}, (req) => (entered++, req.url === '/run/2' ? 'queued' : never));
    const { open, lines } = await serve(t, server);
    const socket = open(['/run/1', '/run/2', '/run/3'].map((path) => head(path)).join(''));
    await until(() => entered === 3);
    socket.destroy();
    const all = await lines(3);
    t.deepEqual(
      all.map(({ path }) => path).sort((a, b) => a.localeCompare(b)),
      ['/run/1', '/run/2', '/run/3'],
    );
    for (const line of all)
      t.like(line, { status: 499, aborted: true, bytes: 0, error: undefined });
  });

  test(`${name}: a client that leaves during its upload is no error of the server`, async (t) => {
    const server = await create({}, () => never);
    const { open, lines } = await serve(t, server);
    const socket = open(
      `${head('POST /run/1', 'Content-Type: application/json', 'Content-Length: 99')}{`,
    );
    await once(server, 'request');
    socket.destroy();
    t.like((await lines(1))[0], { level: 'warning', status: 499, aborted: true, error: undefined });
  });

  test(`${name}: a client that leaves during one large body is marked aborted`, async (t) => {
    const { open, lines } = await serve(t, await create({}, () => Buffer.alloc(30_000_000)));
    const socket = open(head('/run/1'));
    await once(socket, 'data');
    socket.resetAndDestroy();
    t.like((await lines(1))[0], { level: 'warning', status: 200, aborted: true, error: undefined });
  });

  test(`${name}: request text is only ever data`, async (t) => {
    const { line } = await serve(t, await create({}, () => 'ok'));
    const text = '{{7*7}}${process.pid}%s%j';
    const query = `q=${encodeURIComponent(text)}&level=x&msg=y&__proto__=z`;
    const logged = await line(`/run/1?${query}`, { headers: { 'user-agent': text } });
    t.like(logged, { level: 'info', msg: 'GET /run/:id 200', user_agent: text });
    t.like(logged.params, { q: text, level: 'x', msg: 'y' });
    t.is((await line('/{{7*7}}/${x}/%25s')).msg, 'GET /{{7*7}}/${x}/%25s 404');
  });

  test(`${name}: a secret in the query or the Referer is nowhere on the line`, async (t) => {
    const server = await create({ headers: ['referer'] }, (req) => {
      throw new Error(`cannot serve ${req.url}`);
    });
    const { line } = await serve(t, server);
    const callback = encodeURIComponent('https://app.test/done?access_token=s3cr3t');
    for (const query of [
      'token=s3cr3t',
      'token=s3cr3t&token=s3cr3t2',
      'token[]=s3cr3t',
      'user[password]=s3cr3t',
      'user%5Bpassword%5D=s3cr3t',
      `next=${callback}`,
    ]) {
      const headers = { referer: `https://shop.test/?${query}` };
      const text = JSON.stringify(await line(`/run/1?${query}`, { headers }));
      t.notRegex(text, /s3cr3t/);
      t.regex(text, /"referer":"https:\/\/shop.test\/\?\w.*FILTERED/);
    }
  });

  test(`${name}: callbacks that throw cost neither the response nor the line`, async (t) => {
    const names = ['skip', 'level', 'requestId', 'user', 'metadata', 'params', 'sample'];
    const throwing = () => {
      throw new Error('expected by this test');
    };
    const options = Object.fromEntries(names.map((option) => [option, throwing]));
    const { send, lines } = await serve(t, await create(options, () => 'ok'));
    const { text, headers } = await send('/run/1');
    t.is(text, 'ok');
    t.like((await lines(1))[0], {
      level: 'info',
      status: 200,
      request_id: headers['x-request-id'],
    });
  });
}

function withResolvers() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}
