import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { IMPORT, startServer } from '../../../packages/auto/test/support.js';
import { freePort } from '../../../test/support/free-port.js';
import { hasLines } from '../../../test/support/lines.js';
import { ROOT, cleanEnv } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);
const STACK = join(import.meta.dirname, '..');

const RECIPES = {
  hapi: { files: ['log.js'], main: 'server.js', routes: ['/reset/{token}', '/api/items/{id}'] },
  sveltekit: {
    files: ['src/hooks.server.js'],
    builder: 'vite',
    main: 'build/index.js',
    routes: ['/reset/[token]', '/api/items/[id]'],
  },
  nuxt: {
    files: ['server/plugins/log.js', 'app/plugins/log.server.js'],
    builder: 'nuxt',
    main: '.output/server/index.mjs',
    routes: ['/reset/:token()', '/api/items/:id'],
  },
};

for (const [name, { files, builder, main, routes }] of Object.entries(RECIPES)) {
  const cwd = join(STACK, name);

  test.serial(`the recipe for ${name} gives the route, its params and the error`, async (t) => {
    // Not in the stack's `setup`, which may run before canonlog is built.
    const quiet = { cwd, env: cleanEnv({ NUXT_TELEMETRY_DISABLED: '1' }) };
    if (builder)
      await promisify(execFile)(join(STACK, 'node_modules/.bin', builder), ['build'], quiet);
    const env = { HOST: '127.0.0.1', PORT: String(await freePort()) };
    const { send, stop } = await startServer(t, [...IMPORT, main], { cwd, env });
    for (const path of ['/reset/s3cr3t-value', '/api/items/7', '/nowhere'])
      await send(path, { headers: { accept: 'text/html' } });
    const { requests } = await stop(3);
    hasLines(t, requests, [
      { status: 200, route: routes[0], path: '/reset/[FILTERED]' },
      { status: 500, route: routes[1], params: { id: '7' }, error: { type: 'RangeError' } },
      { status: 404, route: undefined, params: undefined, error: undefined },
    ]);
    t.notRegex(JSON.stringify(requests), /s3cr3t/);
  });

  test(`the manual has the recipe for ${name} as it is tested`, (t) => {
    const manual = readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8');
    for (const file of files) {
      const source = readFileSync(join(cwd, file), 'utf8').replace('@canonlog/core', 'canonlog');
      t.true(manual.includes(source), file);
    }
  });
}

test.serial('Feathers has params and the real error, with no recipe', async (t) => {
  const cwd = join(STACK, 'feathers');
  const { send, stop } = await startServer(t, [...IMPORT, 'server.js'], { cwd });
  await send('/orders', { json: { sku: 'A-7' } });
  const { requests } = await stop(1);
  hasLines(t, requests, [{ status: 500, params: { sku: 'A-7' }, error: { type: 'RangeError' } }]);
  t.regex(requests[0].error.stack, /server\.js/);
});
