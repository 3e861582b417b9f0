import { once } from 'node:events';
import { connect } from 'node:net';
import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { plain } from './programs.js';
import { serve } from './support.js';

const PROGRAM = `${plain()};
  const answers = {
    '/refused': (socket) => (socket.write('HTTP/1.1 401 Unauthorized\\r\\n\\r\\n'), socket.destroy()),
    '/later': (socket) => setTimeout(() => socket.end(Buffer.from('HTTP/1.1 403 No\\r\\n\\r\\n')), 50),
    '/dropped': (socket) => socket.destroy(),
    '/accepted': (socket) => socket.end('HTTP/1.1 101 Switching Protocols\\r\\n\\r\\n'),
  };
  server.on('upgrade', (request, socket) => answers[request.url.split('?')[0]](socket));
  server.on('connect', (request, socket) => socket.end('HTTP/1.1 200 Connection Established\\r\\n\\r\\n'))`;

/** Sends a request's head, and gives all that comes back. */
async function ask(url, line, headers = '') {
  const socket = connect(new URL(url).port, '127.0.0.1').setEncoding('utf8');
  let answer = '';
  socket.on('data', (text) => (answer += text)).on('error', () => {});
  socket.write(`${line} HTTP/1.1\r\nhost: shop.test\r\n${headers}\r\n`);
  await once(socket, 'close');
  return answer;
}

test('CONNECT and a refused upgrade have one line each, and an accepted upgrade none', async (t) => {
  const { url, stop } = await serve(t, PROGRAM);
  const upgrade = (path) =>
    ask(url, `GET ${path}`, 'connection: upgrade\r\nupgrade: websocket\r\n');
  t.is(await upgrade('/refused?token=s3cr3t'), 'HTTP/1.1 401 Unauthorized\r\n\r\n');
  for (const path of ['/accepted', '/later', '/dropped']) await upgrade(path);
  await ask(url, 'CONNECT shop.test:443');
  const { requests, stderr } = await stop(4);
  hasLines(t, requests, [
    { level: 'warning', msg: 'GET /refused 401', params: { token: '[FILTERED]' }, ip: '127.0.0.1' },
    { msg: 'GET /later 403', aborted: undefined },
    { path: '/dropped', aborted: true, closed_by: 'server' },
    { level: 'info', msg: 'CONNECT shop.test:443 200' },
  ]);
  t.true(requests[1].duration_ms >= 40);
  t.is(stderr, '');
});
