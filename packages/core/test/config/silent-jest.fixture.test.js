import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../../test/support/program.js';

const JEST = join(ROOT, 'fixtures/jest/node_modules/jest/bin/jest.js');
const SPEC = `
  const { configure, log, stderr } = require(${JSON.stringify(join(ROOT, 'packages/core'))});
  test('other handlers still get the line', () => {
    const seen = [];
    configure({ handlers: { errors: stderr(), own: ({ message }) => seen.push(message) } });
    log.error('printed');
    expect(seen).toEqual(['printed']);
  });`;

test("Jest's --silent turns off stdout and stderr, and nothing else", async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, 'a.test.js'), SPEC);
  const config = JSON.stringify({ rootDir: cwd, transform: {}, watchman: false });
  const run = async (...flags) => {
    const args = [JEST, '--config', config, ...flags];
    const { code, lines, reports } = await finished(
      spawn(process.execPath, args, { cwd, env: cleanEnv() }),
    );
    return [code, lines.length, reports.length];
  };
  t.deepEqual(await run(), [0, 1, 1]);
  t.deepEqual(await run('--silent'), [0, 0, 0]);
});
