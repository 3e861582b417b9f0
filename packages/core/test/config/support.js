import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseLines, until } from '../../../../test/support/lines.js';
import { runProgram, scratchFolder, startProgram } from '../../../../test/support/program.js';

const IMPORTS = `import { configuration, configure, file, flush, json, log, stats, stdout } from '@canonlog/core';`;

/** Writes a file in one step, from settings, text or bytes. */
export function save(path, content) {
  const raw = typeof content === 'string' || Buffer.isBuffer(content);
  writeFileSync(`${path}.new`, raw ? content : JSON.stringify(content));
  renameSync(`${path}.new`, path);
  return path;
}

export function configFile(t, content) {
  return save(join(scratchFolder(t), 'log.json'), content);
}

export function runWith(env, source) {
  return runProgram(`${IMPORTS} ${source}`, { env });
}

/** A running program that evaluates what it is sent. */
export function startService(t, env, setUp = '') {
  const child = startProgram(
    `${IMPORTS} ${setUp}
    process.on('message', async (code) => process.send({ value: await eval(code) }));`,
    { env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] },
  );
  t.teardown(() => child.kill());
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));

  async function run(code) {
    child.send(code);
    return (await once(child, 'message'))[0].value;
  }

  return {
    run,
    until: (code) => until(() => run(code)),
    reports: () => parseLines(output.stderr.replace(/[^\n]*$/, '')),
    /** Lets the program end by itself. */
    async end() {
      const ends = [once(child, 'exit'), once(child.stdout, 'close'), once(child.stderr, 'close')];
      child.disconnect();
      await Promise.all(ends);
      return { ...output, lines: parseLines(output.stdout), reports: parseLines(output.stderr) };
    },
  };
}

export function messages(lines) {
  return lines.map(({ msg }) => msg);
}
