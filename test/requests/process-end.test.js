import test from 'ava';
import { hasLines } from '../support/lines.js';
import { runProgram } from '../support/program.js';

/** Two requests are open when the second does `ending`. */
function program(framework, ending) {
  return `
    import { get } from 'node:http';
    import { log } from '@canonlog/core';
    import { FRAMEWORKS } from './test/requests/frameworks.js';
    const visit = (id) =>
      get({ host: '127.0.0.1', port: server.address().port, path: '/run/' + id, headers: { 'x-request-id': id } });
    const server = await FRAMEWORKS.get('${framework}')({ debugOnError: true }, (req) => {
      log.metadata({ owner: req.url });
      log.debug('detail');
      if (req.url === '/run/bystander') visit('culprit');
      else { ${ending} }
      return new Promise(() => {});
    });
    server.listen(0, '127.0.0.1', () => visit('bystander'));`;
}

function linesOf(lines, id) {
  const own = lines.filter((line) => line.request_id === id);
  return own.filter((line) => line.owner === `/run/${id}`);
}

const CRASHES = {
  'uncaught exception': `setTimeout(() => { throw new Error('boom'); })`,
  'unhandled rejection': `Promise.reject(new Error('boom'))`,
};

for (const framework of ['Express 5', 'Koa 3', 'Fastify']) {
  for (const [msg, ending] of Object.entries(CRASHES)) {
    test.serial(
      `${framework}: an ${msg} names its request, and open requests get their lines`,
      async (t) => {
        const { code, lines } = await runProgram(program(framework, ending));
        t.is(code, 1);
        t.is(lines.length, 5);
        hasLines(t, linesOf(lines, 'culprit'), [
          { level: 'critical', msg, error: { message: 'boom' } },
          { msg: 'detail' },
          { level: 'error', aborted: true, route: '/run/:id', error: { message: 'boom' } },
        ]);
        hasLines(t, linesOf(lines, 'bystander'), [
          { msg: 'detail' },
          { level: 'warning', status: 499, aborted: true, error: undefined },
        ]);
      },
    );
  }

  test.serial(`${framework}: open requests get their lines at process.exit()`, async (t) => {
    const { code, lines } = await runProgram(program(framework, 'process.exit(3)'));
    t.is(code, 3);
    t.is(lines.length, 4);
    for (const id of ['bystander', 'culprit']) {
      t.like(linesOf(lines, id)[1], { status: 499, aborted: true, params: { id } });
    }
  });
}

test.serial('a throw straight out of a node:http handler names its request', async (t) => {
  const { code, lines } = await runProgram(`
    import { createServer, get } from 'node:http';
    import { log, logRequests } from '@canonlog/core';
    const server = createServer(logRequests(() => {
      log.metadata({ plan: 'pro' });
      throw new Error('boom');
    }));
    server.listen(0, '127.0.0.1', () => get({ host: '127.0.0.1', port: server.address().port }));`);
  t.is(code, 1);
  hasLines(t, lines, [
    { msg: 'uncaught exception', plan: 'pro', request_id: lines[1].request_id },
    { msg: 'GET / 500', aborted: true, error: { message: 'boom' } },
  ]);
});
