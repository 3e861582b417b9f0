import { spawn } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseLines, until } from '../../../test/support/lines.js';
import { cleanEnv, scratchFolder } from '../../../test/support/program.js';

const STACK = join(import.meta.dirname, '..');

/** Install scripts are off, so the program is still in its platform's package. */
function programIn(scope, path) {
  const folder = join(STACK, 'node_modules', scope);
  const name = process.platform === 'win32' ? `${path}.exe` : path;
  return readdirSync(folder)
    .sort()
    .map((each) => join(folder, each, name))
    .find(existsSync);
}

const COMMANDS = {
  bun: () => [programIn('@oven', 'bin/bun'), '--no-install'],
  deno: () => [
    programIn('@deno', 'deno'),
    ...'run --no-lock --cached-only --node-modules-dir=manual'.split(' '),
    ...'--allow-net=127.0.0.1 --allow-read --allow-env --allow-sys'.split(' '),
  ],
};

/** Starts a server from apps/, which logs its port as `listening`. */
export async function start(t, runtime, app) {
  const [program, ...args] = COMMANDS[runtime]();
  const cache = scratchFolder(t);
  const env = cleanEnv({
    DO_NOT_TRACK: '1',
    BUN_ENABLE_CRASH_REPORTING: '0',
    BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
    DENO_NO_UPDATE_CHECK: '1',
    DENO_DIR: cache,
  });
  const child = spawn(program, [...args, join(STACK, 'apps', app)], { cwd: STACK, env });
  t.teardown(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const all = () => parseLines(output.stdout.slice(0, output.stdout.lastIndexOf('\n') + 1));
  await until(() => all().length || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`${runtime} ended: ${output.stderr}`);

  const lines = () => all().slice(1);
  return {
    origin: `http://127.0.0.1:${all()[0].port}`,
    output,
    lines,
    waitFor: (count) => until(() => lines().length >= count && lines()),
  };
}
