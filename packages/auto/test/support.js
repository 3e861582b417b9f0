import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseLines, until } from '../../../test/support/lines.js';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../test/support/program.js';

export const IMPORT = ['--import', '@canonlog/auto'];

/** Writes a configuration file with these request options, and returns its path. */
export function configFile(t, requests) {
  const path = join(scratchFolder(t), 'log.json');
  writeFileSync(path, JSON.stringify({ requests }));
  return path;
}

/**
 * Starts Node with `args`, and waits until it prints its address. `stop` waits for `count` request
 * lines, ends the process, and gives all that it wrote, with those lines as `requests`.
 */
export async function startServer(t, args, { env, cwd = ROOT } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: cleanEnv(env) });
  t.teardown(() => child.kill('SIGKILL'));
  const ended = finished(child);
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (seen[name] += text));
  const url = await until(() => {
    if (child.exitCode !== null) throw new Error(`the server ended: ${seen.stdout}${seen.stderr}`);
    return /https?:\/\/127\.0\.0\.1:[1-9]\d+(?=\D)/.exec(seen.stdout)?.[0];
  });
  const requestsIn = (text) =>
    parseLines(text.slice(0, text.lastIndexOf('\n'))).filter((line) => 'duration_ms' in line);

  return {
    url,
    requests: () => requestsIn(seen.stdout),
    send: async (path, { json, headers, ...init } = {}) => {
      const posted = json && { method: 'POST', body: JSON.stringify(json) };
      const all = { ...(json && { 'content-type': 'application/json' }), ...headers };
      const response = await fetch(url + path, { ...posted, headers: all, ...init });
      return { status: response.status, headers: response.headers, text: await response.text() };
    },
    stop: async (count) => {
      await until(() => requestsIn(seen.stdout).length >= count);
      child.kill();
      const { stdout, stderr } = await ended;
      return { stdout, stderr, requests: requestsIn(stdout) };
    },
  };
}

/** The program, which makes `server`, with the lines that make it listen and print its address. */
export const listening = (source) => `${source};
  Promise.resolve(server).then((it) => it.listen(0, '127.0.0.1').on('listening', function () {
    console.log('http://127.0.0.1:' + this.address().port);
  }));`;

/** Runs a program that makes `server`. Its `import … from` lines become `require` for CommonJS. */
export function serve(t, source, { type = 'module', nodeArgs = IMPORT, ...options } = {}) {
  const listens = listening(source);
  const required = listens.replace(/import (.+?) from ('.+?')/g, 'const $1 = require($2)');
  const program = ['--input-type', type, '--eval', type === 'module' ? listens : required];
  return startServer(t, [...nodeArgs, ...program], options);
}
