import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import { Server } from 'socket.io';
import { io as connectTo } from 'socket.io-client';
import { log, logMessages } from '@canonlog/core/websocket';
import { collect, hasLines, until } from '../../../../test/support/lines.js';

async function start(t, setUp) {
  const http = createServer();
  const io = new Server(http);
  setUp(io);
  await once(http.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => io.close());
  return async (namespace = '/', options = { transports: ['websocket'] }) => {
    const url = `http://127.0.0.1:${http.address().port}${namespace}`;
    const client = connectTo(url, { forceNew: true, ...options });
    t.teardown(() => client.close());
    await new Promise((resolve) => client.once('connect', resolve));
    return client;
  };
}

async function connected(t, onConnection, options) {
  const connect = await start(t, (io) =>
    logMessages(io, { connections: 'off', ...options }).on('connection', onConnection),
  );
  return connect();
}

const count = (output, total) => until(() => output.lines.length >= total && output.lines);

for (const transport of ['websocket', 'polling']) {
  test.serial(`an event over ${transport} gets one line, and its ack arrives`, async (t) => {
    const output = collect();
    const connect = await start(t, (io) => {
      io.use(async (socket, next) => {
        await Promise.resolve();
        socket.data.user = { id: 8 };
        log.metadata({ plan: 'pro' });
        next();
      });
      io.on('connection', (socket) => {
        log.metadata({ room: 'lobby' });
        socket.on('order', async (order, ack) => {
          await log.time('db', () => new Promise(setImmediate));
          order.sku = 'changed';
          ack(order.cvv);
        });
        socket.on('disconnect', () => log.info('left'));
      });
      logMessages(io, { connections: 'off' });
    });
    const client = await connect('/', { transports: [transport] });
    t.is(await client.emitWithAck('order', { sku: 'A-7', cvv: '123' }), '123');
    const shared = { connection_id: client.id, user_id: 8, plan: 'pro', room: 'lobby' };
    client.close();
    const [line, left] = await count(output, 2);
    t.like(line, { msg: 'order', level: 'info', db_count: 1, namespace: undefined, ...shared });
    t.deepEqual(line.params, { sku: 'A-7', cvv: '[FILTERED]' });
    t.true(line.duration_ms >= line.db_ms);
    t.like(left, { msg: 'left', task: undefined, ...shared });
  });
}

test.serial('earlier, later and dynamic namespaces are all logged', async (t) => {
  const output = collect();
  const connect = await start(t, (io) => {
    io.of('/early');
    logMessages(io, { connections: 'off' });
    io.of('/late');
    io.of(/^\/org-\d+$/);
  });
  const names = ['/early', '/late', '/org-7'];
  for (const name of names) (await connect(name)).emit('hello');
  t.deepEqual((await count(output, 3)).map((line) => line.namespace).sort(), names);
});

test.serial('a namespace can be logged alone', async (t) => {
  const output = collect();
  const connect = await start(t, (io) => {
    io.on('connection', (socket) => socket.on('hello', (ack) => ack()));
    logMessages(io.of('/admin'), { connections: 'off', level: 'notice' });
    logMessages(io.of(/^\/org-\d+$/), { connections: 'off' });
  });
  await (await connect('/')).emitWithAck('hello');
  (await connect('/admin')).emit('hello');
  await count(output, 1);
  (await connect('/org-1')).emit('hello');
  t.deepEqual(
    (await count(output, 2)).map((line) => `${line.namespace} ${line.level}`),
    ['/admin notice', '/org-1 info'],
  );
});

test.serial('listeners are listed, removed and called once as without the logger', async (t) => {
  const output = collect();
  const calls = [];
  const client = await connected(t, (socket) => {
    const removed = () => calls.push('removed');
    const any = () => {
      t.deepEqual(socket.listenersAny(), [any]);
      calls.push('any');
      socket.offAny(any);
    };
    const stays = function () {
      t.is(this, socket);
      t.deepEqual(socket.listeners('a'), [stays]);
      calls.push('stays');
    };
    socket.onAny(any);
    socket.once('a', () => calls.push('once')).on('a', stays);
    socket.once('a', removed).off('a', removed);
  });
  client.emit('a').emit('a');
  await count(output, 2);
  t.deepEqual(calls, ['any', 'once', 'stays', 'stays']);
});

test.serial('the line waits for an async onAny listener', async (t) => {
  const output = collect();
  const client = await connected(t, (socket) =>
    socket.onAny(async () => {
      await new Promise(setImmediate);
      log.count('routed');
    }),
  );
  client.emit('a', 1, 'two');
  t.like((await count(output, 1))[0], { msg: 'a', routed: 1, params: { args: [1, 'two'] } });
});

test.serial('a rejection is logged and still reaches captureRejections', async (t) => {
  const output = collect();
  EventEmitter.captureRejections = true;
  t.teardown(() => (EventEmitter.captureRejections = false));
  let caught;
  const onConnection = (socket) => {
    socket[Symbol.for('nodejs.rejection')] = (error) => (caught = error);
    socket.on('login', async (name, password) => {
      throw new Error(`wrong: ${password}`);
    });
  };
  const client = await connected(t, onConnection, { level: 'none', params: false });
  client.emit('ping').emit('login', 'bob', 'hunter2!');
  t.is((await until(() => caught)).message, 'wrong: hunter2!');
  hasLines(t, output.lines, [
    { msg: 'login', level: 'error', error: { message: 'wrong: [FILTERED]' } },
  ]);
  t.notRegex(output.texts.join(), /hunter2/);
});

test.serial('unnamed arguments are hidden however an event spells authentication', async (t) => {
  const output = collect();
  const client = await connected(t, () => {});
  const events = ['authentication', 'auth:refresh', 'reauth', 'authorise', 'author:follow'];
  for (const event of events) client.emit(event, 'hunter2!');
  const shown = (await count(output, events.length)).filter(
    ({ params }) => params.args[0] !== '[FILTERED]',
  );
  t.deepEqual(
    shown.map(({ msg }) => msg),
    ['author:follow'],
  );
});

test.serial('packet middleware can pass, refuse or drop a message', async (t) => {
  const output = collect();
  const heard = [];
  const client = await connected(t, (socket) => {
    socket.use(([event], next) => {
      log.metadata({ checked: event });
      const error = event === 'refused' ? new Error('not allowed') : undefined;
      if (event !== 'dropped') setImmediate(() => next(error));
    });
    socket.on('error', (error) => heard.push(error.message));
    for (const name of ['passed', 'refused', 'dropped']) socket.on(name, () => heard.push(name));
  });
  client.emit('dropped').emit('passed').emit('refused');
  await count(output, 2);
  client.close();
  hasLines(t, await count(output, 3), [
    { msg: 'passed', level: 'info', checked: 'passed' },
    { msg: 'refused', level: 'error', error: { message: 'not allowed' } },
    { msg: 'dropped', level: 'warning', aborted: true },
  ]);
  t.deepEqual(heard, ['passed', 'not allowed']);
});

test.serial('dropped messages do not pile up on a connection that stays', async (t) => {
  const output = collect();
  const client = await connected(t, (socket) => socket.use(() => {}));
  for (let number = 0; number <= 1000; number++) client.emit('spam', { number });
  hasLines(t, await count(output, 1), [{ aborted: true, params: { number: 0 } }]);
  client.close();
  t.is((await count(output, 1001)).length, 1001);
});

test.serial('a listener that disconnects has not aborted its own message', async (t) => {
  const output = collect();
  const client = await connected(t, (socket) => socket.on('quit', () => socket.disconnect()));
  client.emit('quit');
  t.like((await count(output, 1))[0], { msg: 'quit', level: 'info', aborted: undefined });
});

test.serial('a long event name is cut', async (t) => {
  const output = collect();
  const client = await connected(t, () => {});
  client.emit('x'.repeat(100_000));
  t.is((await count(output, 1))[0].msg, `${'x'.repeat(200)} (truncated)`);
});

test.serial("the callback for a client's answer has the connection's metadata", async (t) => {
  const output = collect();
  const client = await connected(t, (socket) => {
    log.metadata({ room: 'lobby' });
    socket.on('ready', () => socket.emit('question', (answer) => log.info(answer)));
  });
  client.on('question', (answer) => answer('yes')).emit('ready');
  t.like((await count(output, 2))[1], { msg: 'yes', connection_id: client.id, room: 'lobby' });
});
