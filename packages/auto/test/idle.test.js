// A process that serves nothing must not be able to tell that canonlog/auto is there.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../test/support/program.js';

const WAYS = {
  '--import': `--import ${pathToFileURL(join(ROOT, 'packages/auto/dist/esm/index.js')).href}`,
  '--require': `--require ${JSON.stringify(join(ROOT, 'packages/auto/dist/cjs/index.js'))}`,
};

/** A file that is not there would be reported, if the configuration were read. */
const ENV = { LOG_CONFIG: '/no/such/log.json', npm_config_update_notifier: 'false' };

async function outcome(command, args, cwd, NODE_OPTIONS) {
  const child = spawn(command, args, { cwd, env: cleanEnv({ ...ENV, NODE_OPTIONS }) });
  const { stdout, stderr, code, signal } = await finished(child);
  return { stdout, stderr: stderr.replace(/\(node:\d+\)/g, ''), code, signal };
}

const SCRIPTS = {
  throws: ["throw new RangeError('broken')", { code: 1 }],
  rejects: ["setImmediate(() => Promise.reject(new RangeError('broken')))", { code: 1 }],
  warns: ["process.emitWarning('careful'); process.exitCode = 3", { code: 3 }],
  'is terminated': [
    "process.kill(process.pid, 'SIGTERM'); setTimeout(() => {}, 60_000)",
    { signal: 'SIGTERM' },
  ],
  'listens for something other than HTTP': [
    `require('node:net').createServer().listen(0, '127.0.0.1', () => {
      throw new RangeError('broken');
    })`,
    { code: 1 },
  ],
  'looks around': [
    `const ours = Object.keys(require.cache).filter((file) => !/auto.dist.cjs.index|empty/.test(file));
    const listeners = process.eventNames().map((name) => [name, process.listenerCount(name)]);
    console.log(ours, listeners, Object.keys(process).length);`,
    { code: 0 },
  ],
};

for (const [behaviour, [source, expected]] of Object.entries(SCRIPTS)) {
  test.serial(`nothing changes for a script that ${behaviour}`, async (t) => {
    const folder = scratchFolder(t);
    writeFileSync(join(folder, 'script.cjs'), source);
    writeFileSync(join(folder, 'empty.js'), '');
    const run = (options) => outcome(process.execPath, ['script.cjs'], folder, options);
    for (const [way, options] of Object.entries(WAYS)) {
      // Node starts a script a little differently after any `--import`, even of an empty file.
      const without = await run(`${way} ./empty.js`);
      t.like(without, expected);
      t.deepEqual(await run(options), without, way);
    }
  });
}

test.serial('nothing changes for npm, or for the script that it runs', async (t) => {
  const folder = scratchFolder(t);
  const scripts = { check: 'node -e "console.log(1); process.exit(4)"' };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ scripts }));
  const run = (options) => outcome('npm', ['run', 'check'], folder, options);
  const without = await run('');
  t.is(without.code, 4);
  t.deepEqual(await run(WAYS['--import']), without);
});
