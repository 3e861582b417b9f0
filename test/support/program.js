import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseLines } from './lines.js';

export const ROOT = join(import.meta.dirname, '../..');

/** The environment without the variables that change what canonlog writes. */
export function cleanEnv(extra = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^LOG_|_COLOR$/.test(name));
  return { ...Object.fromEntries(inherited), ...extra };
}

/** Starts an ES module given as text. It can import any package of this repository by name. */
export function startProgram(source, { env, nodeArgs = [], ...options } = {}) {
  const args = [...nodeArgs, '--input-type=module', '--eval', source];
  return spawn(process.execPath, args, { cwd: ROOT, env: cleanEnv(env), ...options });
}

/** Reads a child to its end. `lines` and `reports` are the JSON lines of stdout and stderr. */
export function finished(child) {
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => (result[name] += text));
  }
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) =>
      resolve({
        ...result,
        code,
        signal,
        get lines() {
          return parseLines(result.stdout);
        },
        get reports() {
          return parseLines(result.stderr);
        },
      }),
    );
  });
}

export function runProgram(source, options) {
  return finished(startProgram(source, options));
}

/** An empty folder that is removed when the test ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'canonlog-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
