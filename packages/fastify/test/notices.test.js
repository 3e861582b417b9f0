import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { runProgram } from '../../../test/support/program.js';

test('if the router cannot be searched, a path without a route is hidden, with one notice', async (t) => {
  const { lines, reports } = await runProgram(`
    import { logger } from '@canonlog/fastify';
    import Fastify from 'fastify';
    const app = Fastify().register(logger()).post('/reset/:token', async () => 'ok');
    delete app.findRoute;
    for (const method of ['POST', 'GET', 'PUT']) await app.inject({ method, url: '/reset/s3cr3t' });
  `);
  hasLines(t, lines, [{ path: '/reset/[FILTERED]' }, { status: 404 }, { status: 404 }]);
  t.notRegex(JSON.stringify(lines), /s3cr3t/);
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /^cannot follow fastify \d.*, so lines will lack /);
});

test("a route's logSerializers get a notice, and an application without any gets none", async (t) => {
  const run = (options) =>
    runProgram(`
      import { log, logger } from '@canonlog/fastify';
      import Fastify from 'fastify';
      const app = Fastify({ loggerInstance: log }).register(logger());
      await app.get('/', ${options}, async () => 'ok').inject('/');
    `);
  t.deepEqual((await run("{ logLevel: 'warn' }")).reports, []);
  const { reports } = await run('{ logSerializers: { user: ({ id }) => id } }');
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /ignores its option serializers/);
});
