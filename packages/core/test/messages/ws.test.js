import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import { WebSocket, WebSocketServer } from 'ws';
import { log, logMessages } from '@canonlog/core/websocket';
import { collect, hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

async function connect(t, port) {
  const client = new WebSocket(`ws://127.0.0.1:${port}`);
  t.teardown(() => client.terminate());
  await once(client, 'open');
  const send = (data) => client.send(JSON.stringify(data));
  return { client, send, port };
}

async function start(t, onConnection, options) {
  const server = logMessages(new WebSocketServer({ port: 0, host: '127.0.0.1' }), {
    connections: 'off',
    ...options,
  });
  t.teardown(() => server.close());
  server.on('connection', onConnection);
  await once(server, 'listening');
  return { server, ...(await connect(t, server.address().port)) };
}

const count = (output, total) => until(() => output.lines.length >= total && output.lines);

test.serial('a message gets one line, with the metadata of its connection', async (t) => {
  const output = collect();
  const { send } = await start(t, (socket, request) => {
    request.user = { id: 8, email: 'a@example.com' };
    log.metadata({ room: 'lobby' });
    socket.on('message', () => {
      log.info('inside');
      log.count('cache_hits');
    });
    socket.on('message', () => {});
  });
  const message = { type: 'chat', text: 'hi', password: 'hunter2!' };
  send(message);
  const [inside, line] = await count(output, 2);
  const shared = { user_id: 8, room: 'lobby', task: 'chat', task_id: line.task_id };
  t.like(inside, { msg: 'inside', connection_id: line.connection_id, ...shared });
  t.like(line, { level: 'info', msg: 'chat', cache_hits: 1, ...shared });
  t.deepEqual(line.params, { ...message, password: '[FILTERED]' });
  t.is(line.bytes, JSON.stringify(message).length);
  t.regex(line.connection_id, /^[\da-f-]{36}$/);
  t.is(output.lines.length, 2);
});

test.serial('metadata stays with its message and its connection', async (t) => {
  const output = collect();
  let connections = 0;
  const first = await start(t, (socket) => {
    log.metadata({ number: ++connections });
    socket.on('message', (data) => log.metadata(JSON.parse(data)));
    socket.on('close', () => log.info('closed'));
  });
  const second = await connect(t, first.port);
  first.send({ only: 'here' });
  first.send({});
  await count(output, 2);
  second.send({});
  second.client.close();
  await count(output, 4);
  first.client.close();
  const lines = await count(output, 5);
  t.deepEqual(
    lines.map(({ msg, number, only }) => [msg, number, only]),
    [
      ['message', 1, 'here'],
      ['message', 1, undefined],
      ['message', 2, undefined],
      ['closed', 2, undefined],
      ['closed', 1, undefined],
    ],
  );
  t.not(lines[0].connection_id, lines[2].connection_id);
  t.is(lines[2].connection_id, lines[3].connection_id);
});

const registrations = {
  on: (socket, listener) => socket.on('message', listener),
  once: (socket, listener) => socket.once('message', listener),
  addEventListener: (socket, listener) => socket.addEventListener('message', listener),
  onmessage: (socket, listener) => (socket.onmessage = listener),
};

for (const [name, register] of Object.entries(registrations)) {
  test.serial(`the line waits for an async listener given to ${name}`, async (t) => {
    const output = collect();
    let finish;
    const { send } = await start(t, (socket) =>
      register(socket, async function () {
        t.is(this, socket);
        await new Promise((resolve) => (finish = resolve));
        log.metadata({ late: true });
      }),
    );
    send({ event: 'slow' });
    await until(() => finish);
    t.deepEqual(output.lines, []);
    finish();
    t.like((await count(output, 1))[0], { msg: 'slow', late: true });
  });
}

test.serial('listeners are listed, removed and called once as without the logger', async (t) => {
  const output = collect();
  const calls = [];
  const listener = (name) => () => calls.push(name);
  const { send } = await start(t, (socket) => {
    const [removed, target, attribute] = ['removed', 'target', 'attribute'].map(listener);
    const selfRemoving = () => {
      t.is(socket.listeners('message')[0], selfRemoving);
      calls.push('self');
      socket.off('message', selfRemoving);
    };
    socket.on('message', selfRemoving).once('message', listener('once'));
    socket.once('message', removed).off('message', removed);
    socket.addEventListener('message', removed);
    socket.removeEventListener('message', removed);
    socket.addEventListener('message', target);
    socket.addEventListener('message', target);
    socket.onmessage = removed;
    socket.onmessage = attribute;
    t.is(socket.onmessage, attribute);
  });
  send({});
  send({});
  await count(output, 2);
  t.deepEqual(calls, ['self', 'once', 'target', 'attribute', 'target', 'attribute']);
});

test.serial('a thenable that a listener returns is not started', async (t) => {
  const output = collect();
  let started = false;
  // oxlint-disable-next-line unicorn/no-thenable
  const query = { then: () => (started = true) };
  const { send } = await start(t, (socket) => socket.on('message', () => query));
  send({});
  await count(output, 1);
  t.false(started);
});

test.serial('messages that are not JSON objects show no more than is safe', async (t) => {
  const output = collect();
  const { client, send } = await start(t, () => {});
  client.send('AUTH hunter2!');
  client.send('{"password":"hunter2!');
  client.send(Buffer.from('{"type":"binary"}'));
  send({ type: 'big', text: 'x'.repeat(70_000) });
  send(['move', { x: 1 }]);
  send(['login', 'bob', 'hunter2!']);
  t.deepEqual(
    (await count(output, 6)).map(({ msg, params, bytes }) => [msg, params, bytes]),
    [
      ['message', undefined, 13],
      ['message', undefined, 21],
      ['message', undefined, 17],
      ['message', { _truncated: true }, 70_024],
      ['move', { x: 1 }, 16],
      ['login', { args: ['[FILTERED]', '[FILTERED]'] }, 26],
    ],
  );
});

test.serial('options choose the name, level, params, user and metadata', async (t) => {
  const output = collect();
  const { send } = await start(t, (socket) => (socket.account = { id: 3, plan: 'pro' }), {
    name: (message) => message.verb,
    level: 'notice',
    events: { ping: 'off', move: 'debug', ban: 'warning' },
    params: ['who'],
    user: (socket) => socket.account,
    metadata: (socket, request) => ({ plan: socket.account.plan, url: request.url }),
  });
  for (const verb of ['ping', 'move', 'ban', 'constructor']) send({ verb, who: 'eve' });
  const [ban, other] = await count(output, 2);
  t.like(ban, { msg: 'ban', level: 'warning', user_id: 3, plan: 'pro', url: '/' });
  t.deepEqual(ban.params, { who: 'eve' });
  t.like(other, { msg: 'constructor', level: 'notice' });
});

test.serial('a second set-up adds no second line', async (t) => {
  const output = collect();
  const { server, port } = await start(t, () => {});
  logMessages(server, { connections: 'off', level: 'notice' });
  const { send } = await connect(t, port);
  send({ type: 'a' });
  send({ type: 'b' });
  const lines = await count(output, 2);
  t.deepEqual(
    lines.map(({ msg, level }) => `${msg} ${level}`),
    ['a notice', 'b notice'],
  );
});

test.serial('a server without a port of its own need not emit connection', async (t) => {
  const output = collect();
  const sockets = logMessages(new WebSocketServer({ noServer: true }), { connections: 'off' });
  const server = createServer().on('upgrade', (request, socket, head) =>
    sockets.handleUpgrade(request, socket, head, () => log.metadata({ via: 'upgrade' })),
  );
  t.teardown(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  (await connect(t, server.address().port)).send({ type: 'a' });
  t.like((await count(output, 1))[0], { msg: 'a', via: 'upgrade' });
});

test('a wrong server or option is refused by name', (t) => {
  const server = new WebSocketServer({ noServer: true });
  t.throws(() => logMessages(createServer()), { message: /must be a ws server, or a Socket.IO/ });
  t.throws(() => logMessages(server, { events: { a: 'loud' } }), { message: /options.events.a/ });
});

for (const kind of ['', 'async']) {
  test(`a throw in ${kind ? 'an async' : 'a'} listener is logged and still ends the process`, async (t) => {
    const { code, lines } = await runProgram(`
      import { WebSocket, WebSocketServer } from 'ws';
      import { logMessages } from '@canonlog/core/websocket';
      const server = new WebSocketServer({ port: 0, host: '127.0.0.1' }, () => {
        const client = new WebSocket('ws://127.0.0.1:' + server.address().port);
        client.on('open', () => client.send('{"type":"pay","token":"tok_12345"}'));
      });
      logMessages(server, { connections: 'off', events: { pay: 'none' } }).on('connection', (socket) =>
        socket.on('message', ${kind} (data) => { throw new Error('bad ' + JSON.parse(data).token); }));
    `);
    t.is(code, 1);
    hasLines(
      t,
      lines.filter(({ msg }) => msg === 'pay'),
      [{ level: 'error', params: { token: '[FILTERED]' }, error: { message: 'bad [FILTERED]' } }],
    );
  });
}

test('a listener that waits for ever on a closed socket is let go', async (t) => {
  const source = `
    import { once } from 'node:events';
    import { WebSocket, WebSocketServer } from 'ws';
    import { configure } from '@canonlog/core';
    import { logMessages } from '@canonlog/core/websocket';
    const timer = setInterval(gc, 20);
    configure({ filters: [() => { clearInterval(timer); server.close(); }] });
    const server = new WebSocketServer({ port: 0, host: '127.0.0.1' }, () => {
      const client = new WebSocket('ws://127.0.0.1:' + server.address().port);
      client.on('open', () => { client.send('{}'); client.close(); });
    });
    logMessages(server, { connections: 'off' }).on('connection', (socket) => socket.on('message', () => once(socket, 'never')));
  `;
  const { lines, code } = await runProgram(source, { nodeArgs: ['--expose-gc'], timeout: 60_000 });
  t.is(code, 0);
  hasLines(t, lines, [{ msg: 'message', level: 'warning', aborted: true }]);
});

/** Sends one message to `listen`, the text of a function of the socket, and lets the process end. */
const serveOne = (listen) =>
  runProgram(`
    import { WebSocket, WebSocketServer } from 'ws';
    import { logMessages } from '@canonlog/core/websocket';
    const server = new WebSocketServer({ port: 0, host: '127.0.0.1' }, () => {
      const client = new WebSocket('ws://127.0.0.1:' + server.address().port);
      client.on('open', () => { client.send('{"type":"pay"}'); client.close(); });
    });
    const fail = async () => { throw new Error('declined'); };
    const handled = () => {
      const promise = fail();
      promise.catch(() => console.error('caught'));
      return promise;
    };
    logMessages(server, { connections: 'off' }).on('connection', ${listen}).on('connection', () => server.close());
  `);

for (const method of ['on', 'once', 'addEventListener']) {
  test(`${method}: a rejection that is handled elsewhere is logged and ends nothing`, async (t) => {
    const { code, lines, stderr } = await serveOne(`(s) => s.${method}('message', handled)`);
    t.deepEqual({ code, stderr }, { code: 0, stderr: 'caught\n' });
    hasLines(t, lines, [{ msg: 'pay', level: 'error', error: { message: 'declined' } }]);
    t.is(lines.length, 1);
  });

  test(`${method}: the rejection of a bound async listener stays unhandled`, async (t) => {
    const { code, lines } = await serveOne(`(s) => s.${method}('message', fail.bind(s))`);
    t.is(code, 1);
    hasLines(t, lines, [{ msg: 'pay', level: 'error' }, { msg: 'unhandled rejection' }]);
  });
}

test("a second rejection, for which the message's line has no room, gets its own", async (t) => {
  const { code, lines } = await serveOne(
    `(s) => s.on('message', handled).on('message', () => Promise.reject(new Error('second')))`,
  );
  t.is(code, 0);
  hasLines(t, lines, [
    { msg: 'pay', error: { message: 'declined' } },
    { msg: 'a listener failed', task_id: lines[0].task_id, error: { message: 'second' } },
  ]);
});

test.serial("credentials under a protocol's own key are filtered", async (t) => {
  const output = collect();
  const { send } = await start(t, () => {});
  send({ type: 'auth', data: 'open-sesame' });
  send({ id: 1, method: 'login', params: ['bob', 'open-sesame'] });
  send({ event: 'signIn', payload: { name: 'bob', password: 'open-sesame' } });
  send({ op: 'auth', args: ['bob', 'open-sesame'] });
  send({ type: 'chat', data: 'hi' });
  t.deepEqual(
    (await count(output, 5)).map(({ params }) => params),
    [
      { type: 'auth', data: '[FILTERED]' },
      { id: 1, method: 'login', params: ['[FILTERED]', '[FILTERED]'] },
      { event: 'signIn', payload: { name: 'bob', password: '[FILTERED]' } },
      { op: 'auth', args: ['[FILTERED]', '[FILTERED]'] },
      { type: 'chat', data: 'hi' },
    ],
  );
});

test.serial('the secrets of a GraphQL operation stay out of params and error', async (t) => {
  const output = collect();
  const { send } = await start(t, (socket) =>
    socket.on('message', (data) => {
      const { variables } = JSON.parse(data).payload;
      return variables && Promise.reject(new Error(`refused ${variables.p}`));
    }),
  );
  const query = (old) => `mutation ($p: String) { changePassword(old: ${old}, to: $p) }`;
  send({ type: 'subscribe', payload: { query: query('"sesame"'), variables: { p: 'abc', n: 1 } } });
  const [line] = await count(output, 1);
  t.deepEqual(line.params.payload, {
    query: query('"[FILTERED]"'),
    variables: { p: '[FILTERED]', n: 1 },
  });
  t.is(line.error.message, 'refused [FILTERED]');

  send({ type: 'search', payload: { query: 'red shoes' } });
  t.deepEqual((await count(output, 2))[1].params.payload, { query: 'red shoes' });
});

test.serial('hidden arguments stay out of the error, as numbers and in lists too', async (t) => {
  const output = collect();
  const { send } = await start(t, (socket) =>
    socket.on('message', (data) => log.fail(new Error(`refused ${JSON.parse(data).at(-1)}`))),
  );
  send(['login', 'bob', 482913]);
  send(['login', ['bob', 'open-sesame']]);
  t.deepEqual(
    (await count(output, 2)).map(({ error }) => error.message),
    ['refused [FILTERED]', 'refused [FILTERED],[FILTERED]'],
  );
});
