import { once } from 'node:events';
import { createServer } from 'node:http';
import { log, logMessages } from '@canonlog/core/websocket';
import ava from 'ava';
import { Server } from 'socket.io';
import { io as connectTo } from 'socket.io-client';
import { WebSocket, WebSocketServer } from 'ws';
import { listen } from '../../../../test/requests/serve.js';
import { watchObjects } from '../../../../test/support/garbage.js';
import { collect, hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;
const count = (output, total) => until(() => output.lines.length >= total && output.lines);

async function wsServer(t, options, onConnection = () => {}) {
  const http = createServer();
  const verifyClient = ({ req }) => !req.url.includes('deny');
  logMessages(new WebSocketServer({ server: http, verifyClient }), options).on(
    'connection',
    onConnection,
  );
  const port = await listen(t, http);
  return (path) => new WebSocket(`ws://127.0.0.1:${port}${path}`).on('error', () => {});
}

test('ws: a connection gets a line when it opens, and one with its messages when it closes', async (t) => {
  const output = collect();
  const connect = await wsServer(t, {}, (socket) => {
    socket.user = { id: 8 };
    socket.on('close', () => log.metadata({ room: 'lobby' }));
  });
  const client = connect(`/chat/${['Zq7x9Lm2', 'Vb4nR8tKc3wY'].join('')}?token=abc`);
  await once(client, 'open');
  client.send('one');
  client.send('two');
  client.close(4000, 'bye');
  const lines = await count(output, 4);
  const { connection_id } = lines[0];
  hasLines(t, lines, [
    { msg: 'connection opened', level: 'info', path: '/chat/[FILTERED]', ip: '127.0.0.1' },
    { msg: 'message', connection_id },
    { msg: 'message', connection_id },
    {
      msg: 'connection closed',
      connection_id,
      user_id: 8,
      room: 'lobby',
      messages: 2,
      code: 4000,
      reason: 'bye',
    },
  ]);
  t.true(lines[3].duration_ms > 0);
});

test('ws: a refusal is a warning with its status, even where success has no line', async (t) => {
  const output = collect();
  const connect = await wsServer(t, { level: 'off' });
  await once(connect('/chat'), 'open');
  connect('/deny');
  hasLines(t, await count(output, 1), [
    { msg: 'connection refused', level: 'warning', status: 401, path: '/deny' },
  ]);
});

test('ws: a scope that outlives its connection keeps neither socket nor request', async (t) => {
  const output = collect();
  const { watch, survivors } = watchObjects();
  const keep = () => log.bind(() => log.metadata().connection_id);
  let later;
  const connect = await wsServer(t, {}, (socket, request) => {
    watch({ request });
    later = keep();
    socket.close();
  });
  connect('/');
  await count(output, 2);
  t.deepEqual(await survivors(), []);
  t.is(later(), output.lines[0].connection_id);
});

test('Socket.IO: a connection gets lines when it opens, closes or is refused', async (t) => {
  const output = collect();
  const http = createServer();
  const io = logMessages(new Server(http), { connections: 'notice' });
  io.use((socket, next) => {
    const { token } = socket.handshake.auth;
    socket.data.user = { id: 8 };
    next(token ? new Error(`${token} has expired`) : undefined);
  });
  const url = `http://127.0.0.1:${await listen(t, http)}`;
  const connect = (auth) => connectTo(url, { forceNew: true, transports: ['websocket'], auth });

  const client = connect({}).emit('chat', 'hi');
  await count(output, 2);
  client.close();
  await count(output, 3);
  const refused = connect({ token: 'correct-horse' });
  t.teardown(() => refused.close());
  hasLines(t, await count(output, 4), [
    { msg: 'connection opened', level: 'notice', user_id: 8 },
    { msg: 'chat', level: 'info' },
    {
      msg: 'connection closed',
      level: 'notice',
      messages: 1,
      reason: 'client namespace disconnect',
    },
    { msg: 'connection refused', level: 'warning', error: { message: '[FILTERED] has expired' } },
  ]);
});

test('ws: a breach of the protocol is on the closing line', async (t) => {
  const output = collect();
  const connect = await wsServer(t, {}, (socket) => socket.on('error', () => {}));
  const client = connect('/');
  await once(client, 'open');
  client.send(Buffer.from([0xff]), { binary: false });
  t.like((await count(output, 2))[1], { level: 'warning', error: { code: 'WS_ERR_INVALID_UTF8' } });
});
