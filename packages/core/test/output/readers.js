// Programs whose stdout is a real file, pipe, socket or terminal, read only when the test says so.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import test from 'ava';
import { parseLines, until } from '../../../../test/support/lines.js';
import { ROOT, cleanEnv, scratchFolder } from '../../../../test/support/program.js';

/**
 * What every program starts with. `say` tells the test something, `told` waits for `tell`, and
 * `lines` logs numbered lines. The long time limit is for loaded machines.
 */
export const PRELUDE = `
  import { configure, file, flush, forward, log, stats, stderr, stdout, stream }
    from ${JSON.stringify(import.meta.resolve('@canonlog/core'))};
  import * as fs from 'node:fs';
  import { setTimeout as delay } from 'node:timers/promises';
  const folder = process.env.FOLDER;
  const say = (name, value = true) =>
    fs.appendFileSync(folder + '/said', JSON.stringify({ [name]: value }) + '\\n');
  const until = async (condition) => { while (!condition()) await delay(5); };
  const told = (name) => until(() => fs.existsSync(folder + '/told-' + name));
  const lines = (count, { from = 0, level = 'info', size = 100, ...fields } = {}) => {
    for (let n = from; n < from + count; n++) log.at(level, 'line', { n, ...fields, pad: 'é'.repeat(size / 2) });
  };
  const stay = () => setInterval(() => {}, 1000);
  configure({ flushTimeout: 60_000 });
`;

/** `test`, unless the system lacks what the command needs. CI never skips. */
export function testWith(command, ...args) {
  const works = process.platform === 'linux' && spawnSync(command, args).status === 0;
  return works || process.env.CI ? test : test.skip;
}

export const numbers = (lines) => lines.filter(({ msg }) => msg === 'line').map(({ n }) => n);
export const dropped = (lines) => lines.reduce((sum, line) => sum + (line.dropped ?? 0), 0);

/** Compares without printing thousands of numbers when it fails. */
export function assertAllInOrder(t, lines, count) {
  const found = numbers(lines);
  t.deepEqual([found.length, found.findIndex((n, index) => n !== index)], [count, -1]);
}

export function openReadEnd(path) {
  return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
}

function destination(kind, path) {
  if (kind === 'socket' || kind === 'terminal') return { stdio: 'pipe' };
  if (kind === 'file') return { stdio: openSync(path, 'w') };
  if (kind !== 'pipe') return { stdio: openSync(kind, 'w') };
  execFileSync('mkfifo', [path]);
  return { readEnd: openReadEnd(path), stdio: openSync(path, 'w') };
}

let running = 0;
const waiting = [];

/** AVA starts all of a file's tests at once, and dozens of processes would starve each other. */
async function takeTurn(t) {
  if (++running > 4) await new Promise((resolve) => waiting.push(resolve));
  t.teardown(() => {
    running--;
    waiting.shift()?.();
  });
}

/**
 * Runs `source` with stdout going `to` a 'file', 'pipe', 'socket', 'terminal' or path. `modules`
 * are further programs, written beside it, and `wrap` is a command to run it under.
 */
export async function start(t, source, options = {}) {
  const { to = 'socket', modules = {}, nodeArgs = [], wrap = [], env, mergeStderr } = options;
  await takeTurn(t);
  const folder = scratchFolder(t);
  const at = (name) => join(folder, name);
  for (const [name, text] of Object.entries({ main: source, ...modules })) {
    writeFileSync(at(`${name}.mjs`), options.bare === name ? text : PRELUDE + text);
  }
  writeFileSync(at('said'), '');

  const { stdio, readEnd } = destination(to, at('out'));
  const errors = openSync(at('err'), 'a');
  let command = [...wrap, process.execPath, ...nodeArgs, at('main.mjs')];
  if (to === 'terminal') {
    command = ['script', '-qec', `exec '${command.join("' '")}' 2>>'${at('err')}'`, '/dev/null'];
  }
  const child = spawn(command[0], command.slice(1), {
    cwd: ROOT,
    env: cleanEnv({ FOLDER: folder, LOG_FORMAT: 'json', ...env }),
    stdio: ['pipe', stdio, mergeStderr ? stdio : errors],
  });
  t.teardown(() => child.kill('SIGKILL'));
  for (const fd of [stdio, errors]) if (typeof fd === 'number') closeSync(fd);
  const exited = new Promise((resolve) => child.on('exit', (...end) => resolve(end)));

  let text = '';
  let reader;
  let closed;
  const listen = (socket) => {
    reader = socket.setEncoding('utf8').on('data', (more) => (text += more));
    closed = new Promise((resolve) => reader.on('close', resolve));
  };
  if (child.stdout) listen(child.stdout.pause());

  const said = () => Object.assign({}, ...parseLines(readFileSync(at('said'), 'utf8')));
  const stderr = () => readFileSync(at('err'), 'utf8');
  const program = {
    child,
    at,
    exited,
    text: () => (to === 'file' ? readFileSync(at('out'), 'utf8') : text),
    // Node prints an uncaught object in braces too.
    reports: () => parseLines(stderr().replace(/^\{[^"].*/gm, '')),
    tell: (name) => writeFileSync(at(`told-${name}`), ''),
    async heard(name) {
      await until(() => child.exitCode !== null || child.signalCode || name in said());
      if (!(name in said())) throw new Error(`it ended without saying ${name}:\n${stderr()}`);
      return said()[name];
    },
    read(fd = readEnd) {
      if (fd !== undefined && !reader) listen(new Socket({ fd, writable: false }));
      reader?.resume();
    },
    hangUp: () => (readEnd === undefined ? reader.destroy() : closeSync(readEnd)),
    /** Reads to the end, or with `read: false` only once the program has ended. */
    async end({ read = true } = {}) {
      if (!read) await exited;
      if (read !== null) program.read();
      const [code, signal] = await exited;
      await closed;
      const whole = program.text();
      return {
        code,
        signal,
        text: whole,
        stderr: stderr(),
        said: said(),
        reports: program.reports(),
        get lines() {
          return parseLines(whole.slice(0, whole.lastIndexOf('\n') + 1));
        },
      };
    },
  };
  return program;
}

/** Runs to the end, with a reader that starts when the program says 'logged'. */
export async function runWithLateReader(t, source, options) {
  const program = await start(t, source, options);
  await program.heard('logged');
  return program.end();
}

export async function run(t, source, options) {
  return (await start(t, source, options)).end();
}
