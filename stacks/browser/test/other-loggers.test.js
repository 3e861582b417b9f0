import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ENV, run, stats } from '../../../packages/cli/test/_command.js';
import { hasLines, parseLines } from '../../../test/support/lines.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);

async function outputOf(...args) {
  const options = { cwd: join(import.meta.dirname, '..'), env: ENV };
  return (await promisify(execFile)(process.execPath, args, options)).stdout;
}

for (const name of [
  'pino-http',
  'pino-http with names and ISO times',
  'pino-http with a severity',
  'bunyan',
  'express-winston',
  'winston without times',
]) {
  test(`reads what ${name} writes`, async (t) => {
    const log = await outputOf('loggers.js', name);
    const result = await stats(log, '--by', 'method,route,params.org');
    hasLines(t, result.routes, [
      { method: 'GET', route: '/orders/:id', 'params.org': 'north', count: 3, errors: 1 },
    ]);
    t.like(result, { skipped: 0, lines: { other: 1 } });

    const { stdout } = await run(['pretty', '--json'], log);
    const warnings = parseLines(stdout).filter(({ level }) => level === 'warning');
    hasLines(t, warnings, [{ msg: 'stock is low', error: { type: 'RangeError' } }]);
    t.regex(log, /hidden-value/);
    t.notRegex(stdout, /hidden-value/);
    t.regex((await run(['pretty'], log)).stdout, /WARN .*stock is low.*\n +RangeError: .*\n +at /);
  });
}

test("joins the lines that Fastify's pino writes for one request", async (t) => {
  const log = await outputOf(
    '--input-type=module',
    '--eval',
    `import fastify from 'fastify';
     const app = fastify({ logger: true });
     app.get('/a/:id', async ({ params }) => (params.id === '2' ? Promise.reject(new Error('boom')) : {}));
     await Promise.all([1, 2].map((id) => app.inject('/a/' + id)));`,
  );
  const result = await stats(log);
  hasLines(t, result.routes, [{ method: 'GET', route: '/a/:id', count: 2, errors: 1 }]);
  hasLines(t, result.errors, [{ type: 'Error', message: 'boom', request_id: 'req-2' }]);
});
