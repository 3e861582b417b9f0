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
  'pino-http with its own keys',
  'pino-http with a nested key',
  'pino-http without times',
  'pino-http in the ECS format',
  "pino-http with ECS's own request fields",
  'express-winston with metadata',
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
    t.notRegex(stdout + (await run(['report'], log)).stdout, /hidden-value/);
    t.regex((await run(['pretty'], log)).stdout, /WARN .*stock is low.*\n +RangeError: .*\n +at /);
  });
}

for (const name of ['morgan', 'morgan through winston']) {
  for (const format of ['combined', 'common', 'dev', 'short', 'tiny']) {
    test(`reads the ${format} format of ${name}`, async (t) => {
      const log = await outputOf('loggers.js', name, format);
      const { routes, traffic, skipped } = await stats(log, '--by', 'method,route,params.org');
      hasLines(t, routes, [
        { method: 'GET', route: '/orders/:id', 'params.org': 'north', count: 3, errors: 1 },
      ]);
      const hasDates = format.startsWith('com');
      t.deepEqual(
        [traffic.periods.length > 0, routes[0].p50 === null, skipped],
        [hasDates, hasDates, 0],
      );
      t.notRegex((await run(['pretty'], log)).stdout, /hidden-value/);
    });
  }
}

for (const other of [
  ['pino-http', ''],
  ['morgan', 'dev'],
]) {
  for (const order of ['canonlog first', 'canonlog last']) {
    test(`counts a request once beside ${other[0]}, with ${order}`, async (t) => {
      const result = await stats(
        await outputOf('loggers.js', ...other, order),
        '--by',
        'params.id',
      );
      t.like(result, { count: 3, duplicates: 3 });
      // Only canonlog knows the route's params.
      t.deepEqual(result.routes.map((row) => row['params.id']).sort(), ['7', '8', '9']);
    });
  }
}

for (const variant of ['plain', 'colors']) {
  test(`names pino-pretty's text as the cause, and prints it scrubbed: ${variant}`, async (t) => {
    const log = await outputOf('loggers.js', 'pino-pretty', variant);
    const { stderr } = await run(['stats'], log);
    t.regex(stderr, /pino-pretty/);
    t.notRegex(stderr, /jq/);
    t.regex(log, /hidden-value/);
    t.notRegex((await run(['pretty'], log)).stdout, /hidden-value/);
  });
}

for (const [options, id] of [
  ['', 'req-2'],
  ['genReqId: () => ++count', 2],
]) {
  test(`joins the lines that Fastify's pino writes for the request ${id}`, async (t) => {
    const log = await outputOf(
      '--input-type=module',
      '--eval',
      `import fastify from 'fastify';
       let count = 0;
       const app = fastify({ logger: true, ${options} });
       app.get('/a/:id', async ({ params }) => (params.id === '2' ? Promise.reject(new Error('boom')) : {}));
       await Promise.all([1, 2].map((id) => app.inject('/a/' + id)));`,
    );
    const result = await stats(log);
    hasLines(t, result.routes, [{ method: 'GET', route: '/a/:id', count: 2, errors: 1 }]);
    hasLines(t, result.errors, [{ type: 'Error', message: 'boom', request_id: id }]);
  });
}
