import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseLines, until } from '../../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../../test/support/program.js';

export const APP = join(import.meta.dirname, 'app.js');

/** Starts app.js in a process of its own, with these options for instrument(). */
export async function startApp(t, options = {}, { command = [process.execPath, APP], env } = {}) {
  const [program, ...args] = command;
  const child = spawn(program, args, {
    cwd: import.meta.dirname,
    env: cleanEnv({ OPTIONS: JSON.stringify(options), ...env }),
  });
  t.teardown(() => child.kill('SIGKILL'));
  const ended = finished(child);
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (more) => (output[name] += more));
  const lines = () => parseLines(output.stdout.slice(0, output.stdout.lastIndexOf('\n') + 1));
  await until(() => lines().length > 0 || child.exitCode !== null);
  if (lines().length === 0) throw new Error(output.stderr);
  const [{ port }] = lines();

  let count = 0;
  const lineOf = (id) => until(() => lines().find((line) => line.request_id === id && line.status));
  function send(path, { headers, body, method } = {}) {
    const id = `request-${++count}`;
    const all = { 'x-request-id': id, ...headers };
    const sent = request({ host: '127.0.0.1', port, path, method, headers: all, agent: false });
    const answer = once(sent.end(body), 'response').then(([response]) => text(response));
    answer.catch(() => {});
    return { id, answer, line: () => lineOf(id) };
  }
  const app = {
    child,
    ended,
    output,
    lines,
    send,
    named: (message) => lines().filter(({ msg }) => msg === message),
    first: (message) => until(() => app.named(message)[0]),
    visit: (path, how) => send(path, how).line(),
    /** Resolves once the request's handler has begun. */
    async begin(path) {
      const sent = send(path, { headers: { 'x-announce': 'yes' } });
      await until(() => lines().some((line) => line.request_id === sent.id));
      return sent;
    },
    /** The watchdog's thread takes a moment to start. */
    async watched() {
      const place = await until(async () => (await app.visit('/spin/100')).blocking_at);
      // Until the loop next has to wait, new requests count as having queued behind that stall.
      await until(async () => !(await app.visit('/quick')).blocked_by);
      return place;
    },
    /** Gives the lines of requests that wait at the gate while `meanwhile` runs. */
    async waiting(paths, meanwhile) {
      await app.visit('/shut');
      const sent = [];
      for (const path of paths) sent.push(await app.begin(path));
      const other = await meanwhile?.();
      send('/open');
      return [...(await Promise.all(sent.map(({ line }) => line()))), other];
    },
  };
  return app;
}

export const blame = (line) => Object.keys(line).filter((key) => /^block(ed_by|ing)/.test(key));
