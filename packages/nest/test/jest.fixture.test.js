import { spawn } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, cleanEnv, finished } from '../../../test/support/program.js';

const PROJECT = join(ROOT, 'fixtures/jest');

/** Copies, not links, so that the packages find the project's Nest as they would when installed. */
function installOurPackages() {
  const scope = join(PROJECT, 'node_modules/@canonlog');
  rmSync(scope, { recursive: true, force: true });
  for (const name of ['core', 'express', 'fastify', 'nest']) {
    for (const part of ['package.json', 'dist']) {
      cpSync(join(ROOT, 'packages', name, part), join(scope, name, part), { recursive: true });
    }
  }
}

test('a CommonJS project under Jest passes, logs, and ends by itself without warnings', async (t) => {
  installOurPackages();
  const args = [
    'node_modules/jest/bin/jest.js',
    '--detectOpenHandles',
    '--no-cache',
    '--testTimeout=60000',
  ];
  const jest = spawn(process.execPath, args, { cwd: PROJECT, env: cleanEnv({ NO_COLOR: '1' }) });
  t.teardown(() => jest.kill());
  const { code, stderr, lines } = await finished(jest);

  t.is(code, 0, stderr);
  t.regex(stderr, /Tests: +10 passed, 10 total/);
  t.notRegex(stderr, /warn|open handle|did not exit/i);
  const count = (text) => lines.filter(({ msg }) => msg === text).length;
  t.deepEqual(['GET /orders/:sku 200', 'ready', 'reloaded'].map(count), [16, 15, 15]);
  t.like(
    lines.find(({ path }) => path === '/orders/faked'),
    { level: 'notice', controller: 'Orders' },
  );
});
