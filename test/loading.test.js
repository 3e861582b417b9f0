// How the built packages load, and what they need of their surroundings afterwards.
import { spawn } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { build } from 'esbuild';
import { hasLines, parseLines } from './support/lines.js';
import { cleanEnv, finished, ROOT, runProgram, scratchFolder } from './support/program.js';

const env = { NODE_ENV: 'production' };
const node = (cwd, ...args) => finished(spawn(process.execPath, args, { cwd, env: cleanEnv(env) }));

for (const way of ['import', 'require']) {
  test(`loading the Express plugin by ${way} loads none of Node's costly modules`, async (t) => {
    const { stdout, stderr } = await runProgram(`
      const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
      const before = process.moduleLoadList.length;
      await ${way}('@canonlog/express');
      console.log(process.moduleLoadList.slice(before).join('\\n'));`);
    t.is(stderr, '');
    t.regex(stdout, /^NativeModule worker_threads$/m);
    t.notRegex(stdout, /^NativeModule (assert|child_process|crypto|https?|http2|net|tls|zlib)$/m);
  });
}

const MISHAPS = {
  'the release folder is gone': `fs.rmSync('node_modules', { recursive: true });`,
  'no file descriptor is free': `try { for (;;) fs.openSync('/dev/null'); } catch {}`,
  'the code may no longer be read': `
    fs.chmodSync('node_modules', 0o000);
    if (process.getuid() === 0) process.setuid(65534);
    else process.on('exit', () => fs.chmodSync('node_modules', 0o700));`,
  'fs is mocked': `
    for (const name of ['readFileSync', 'openSync', 'realpathSync']) {
      fs[name] = () => { throw new Error('no files here'); };
    }`,
};

for (const [mishap, cause] of Object.entries(MISHAPS)) {
  test(`the first configure() and logFetch() work when ${mishap}`, async (t) => {
    const folder = scratchFolder(t);
    for (const part of ['package.json', 'dist/core']) {
      cpSync(join(ROOT, part), join(folder, 'node_modules/canonlog', part), { recursive: true });
    }
    chmodSync(folder, 0o755);
    writeFileSync(
      join(folder, 'app.mjs'),
      `import fs from 'node:fs';
      import { configure, filters, json, log, logFetch, stdout } from 'canonlog';
      const request = new Request('http://shop.test/a');
      ${cause}
      configure({
        handlers: { default: stdout({ format: json({ preset: 'gcp' }) }) },
        filters: [filters.module('stop', 'same', 'db')],
      });
      log.module('db').info('stopped');
      await (await logFetch(() => new Response('ok'))(request)).text();`,
    );
    const command = 'ulimit -n 128 && exec "$0" app.mjs';
    const { lines, stderr } = await finished(
      spawn('sh', ['-c', command, process.execPath], { cwd: folder, env: cleanEnv(env) }),
    );
    t.is(stderr, '');
    hasLines(t, lines, [{ severity: 'INFO', message: 'GET /a 200' }]);
  });
}

test("a test's fake timers do not hold back a batch of lines", async (t) => {
  const { lines } = await runProgram(`
    import { mock } from 'node:test';
    import { configure, log, stdout } from '@canonlog/core';
    const pause = setTimeout;
    mock.timers.enable();
    configure({ handlers: { default: stdout({ batch: true }) } });
    log.info('waiting');
    // The signal leaves no chance to write at the exit.
    pause(() => process.kill(process.pid, 'SIGKILL'), 300);`);
  t.like(lines[0], { msg: 'waiting' });
});

async function bundled(t, format, contents) {
  const outfile = join(scratchFolder(t), format === 'esm' ? 'app.mjs' : 'app.cjs');
  const stdin = { contents, resolveDir: ROOT };
  const { warnings } = await build({ stdin, outfile, format, bundle: true, platform: 'node' });
  t.deepEqual(warnings, []);
  return outfile;
}

test('an ES module that esbuild has bundled needs no `require`', async (t) => {
  const program = await bundled(
    t,
    'esm',
    `import { configure, file } from '@canonlog/core';
    import { log } from '@canonlog/express';
    configure({ handlers: { default: file('app.log') } });
    log.info('bundled');`,
  );
  const folder = join(program, '..');
  t.is((await node(folder, program)).stderr, '');
  hasLines(t, parseLines(readFileSync(join(folder, 'app.log'), 'utf8')), [{ msg: 'bundled' }]);
});

test('a start-up snapshot can hold the package, which logs once it is restored', async (t) => {
  const program = await bundled(
    t,
    'cjs',
    `const { log } = require('@canonlog/express');
    require('node:v8').startupSnapshot.setDeserializeMainFunction(() => {
      log.task('restore', () => log.info('restored'));
    });`,
  );
  const [folder, blob] = [join(program, '..'), '--snapshot-blob=app.blob'];
  const built = await node(folder, blob, '--build-snapshot', program);
  t.is(built.code, 0, built.stderr);
  const start = Date.now();
  const { lines, stderr } = await node(folder, blob);
  t.is(stderr, '');
  hasLines(t, lines, [{ msg: 'restored' }, { task: 'restore' }]);
  t.true(Date.parse(lines[0].time) >= start - 5);
});

test("once a line has gone to a pipe, the application's next require still follows links", async (t) => {
  const { stdout } = await runProgram(`
    const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
    require('@canonlog/core').log.info('first');
    console.log(require.resolve('@canonlog/koa'));`);
  t.is(stdout.split('\n')[1], join(ROOT, 'packages/koa/dist/cjs/index.js'));
});
