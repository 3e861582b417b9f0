// One framework with one logger, in a process of its own.
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { APPS } from './apps.js';
import { cpuTime } from './report.js';
import { REQUEST_LOGGERS, writesLines } from './request-loggers.js';
import { answerQuestions } from './subject.js';
import { TRAFFIC } from './traffic.js';

const [loggerName, work, path, project] = process.argv.slice(2);
const [framework, traffic] = work.split('-');
const logger = await REQUEST_LOGGERS[loggerName]({ path, project });
const server = await APPS[framework](logger, traffic === 'mix');
logger.started?.();

let requests = 0;
server.on('request', () => requests++);

/** A connection in memory, on which the same requests take the same steps in every run. */
function connect() {
  let answered;
  const socket = new Duplex({
    read() {},
    writev(_chunks, written) {
      written();
      setImmediate(answered);
    },
  });
  Object.assign(socket, { remoteAddress: '127.0.0.1', setTimeout() {} });
  server.emit('connection', socket);
  return (request) =>
    new Promise((resolve) => {
      answered = resolve;
      socket.push(request);
    });
}
let send;

answerQuestions(true, {
  async listen() {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  },
  async call(count) {
    send ??= connect();
    for (let left = count; left > 0; left--) await send(TRAFFIC[traffic].request(requests));
    return true;
  },
  usage: () => ({ cpu: cpuTime(), done: requests }),
  memory() {
    globalThis.gc();
    return { ...process.memoryUsage(), requests };
  },
  async end() {
    await delay(200);
    await logger.flush?.();
    return { lines: writesLines(loggerName) ? requests : 0 };
  },
});
