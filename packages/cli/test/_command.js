import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const COMMAND = join(import.meta.dirname, '../dist/esm/main.js');
export const ENV = { PATH: process.env.PATH, TZ: 'UTC' };

/** Starts the command. `output` fills as it runs, and `ended` resolves to it with the exit code. */
export function start(args, { env } = {}) {
  const child = spawn(process.execPath, [COMMAND, ...args], {
    env: { ...ENV, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  // The command may end without reading all of its input.
  child.stdin.on('error', () => {});
  const ended = once(child, 'close').then(([code]) => ({ ...output, code }));
  return { child, output, ended };
}

export function run(args, input = '', options = {}) {
  const { child, ended } = start(args, options);
  child.stdin.end(input);
  return ended;
}

export function stats(input, ...args) {
  return ask(input, 'stats', ...args);
}

/** Runs a command with `--json`, and parses what it prints. */
export async function ask(input, ...args) {
  const { stdout, stderr, code } = await run([...args, '--json'], input);
  if (code !== 0) throw new Error(`exit code ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

export async function until(condition, describe) {
  for (const deadline = Date.now() + 60_000; !condition(); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`timed out: ${describe()}`);
  }
}

/** A temporary folder with these files. Returns a function from a name to its path. */
export function folder(t, files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'canonlog-cli-'));
  t.teardown(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, name), content);
  return (name) => join(root, name);
}

export function line(fields) {
  return `${JSON.stringify({ time: '2026-03-01T12:00:00.000Z', level: 'info', ...fields })}\n`;
}

export function request(fields = {}) {
  const { method = 'GET', route = '/orders/:id', status = 200 } = fields;
  return line({
    msg: `${method} ${route} ${status}`,
    request_id: 'r1',
    method,
    path: '/orders/7',
    route,
    status,
    duration_ms: 10,
    ...fields,
  });
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index)).join('');
}
