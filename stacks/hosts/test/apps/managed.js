// An application for pm2 to run. ENDING says what it does once it has logged.
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { Worker, isMainThread } from 'node:worker_threads';
import { configure, log, logRequests, stderr } from '@canonlog/core';

const { ENDING } = process.env;

if (isMainThread) {
  configure({ handlers: { alerts: stderr({ level: 'alert' }) } });
  await once(new Worker(new URL(import.meta.url)), 'exit');
  for (let n = 0; n < 500; n++) log.info('line', { n });
  log.alert('to stderr');
  if (ENDING === 'exit') process.exit();
  if (ENDING === 'kill') process.kill(process.pid, 'SIGKILL');
  if (ENDING === 'crash') {
    setImmediate(() => {
      throw new Error('boom');
    });
  }
  if (ENDING === 'stop') {
    process.once('SIGINT', () => process.exit());
    const server = createServer(logRequests(() => log.info('waiting'))).listen(0, '127.0.0.1');
    await once(server, 'listening');
    get(`http://127.0.0.1:${server.address().port}/open`).on('error', () => {});
  }
} else {
  log.info('from a thread');
}
