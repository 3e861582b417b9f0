// What the manual says of signals and open requests, with its own recipe.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { ROOT, runProgram } from '../../../../test/support/program.js';

const manual = readFileSync(join(ROOT, 'docs/deploying.md'), 'utf8');
const [, RECIPE] = /declare const server: Server;.*\n([^`]+)```/.exec(manual);

const stopped = (signal, recipe) =>
  runProgram(`
    import { createServer, get } from 'node:http';
    import { logRequests } from '@canonlog/core';
    let open = 0;
    const server = createServer(logRequests((request, response) => {
      if (request.url === '/quick') server.finish = () => response.end();
      if (++open === 2) process.kill(process.pid, '${signal}');
    }));
    const { close } = server;
    server.close = (done) => (setImmediate(server.finish), close.call(server, done));
    ${recipe}
    server.listen(0, '127.0.0.1', () => {
      for (const path of ['/quick', '/stuck']) get('http://127.0.0.1:' + server.address().port + path);
    });`);

for (const signal of ['SIGTERM', 'SIGINT']) {
  test(`an unhandled ${signal} gives open requests no line`, async (t) => {
    t.like(await stopped(signal, ''), { signal, stdout: '' });
  });

  test(`with the manual's recipe, ${signal} gives each open request its line`, async (t) => {
    const { lines, code } = await stopped(signal, RECIPE);
    t.is(code, 0);
    hasLines(t, lines, [
      { path: '/quick', status: 200, aborted: undefined },
      { path: '/stuck', aborted: true },
    ]);
  });
}
