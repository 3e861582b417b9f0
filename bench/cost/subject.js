import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';

// A paused process would not notice that the benchmark has gone.
const children = new Set();
process.once('exit', () => children.forEach((child) => child.kill('SIGKILL')));

export function endedOnExit(child) {
  children.add(child);
  child.once('exit', () => children.delete(child));
}

/**
 * Starts a process to measure, by a command that ends with Node, with its stdout in the file `path`.
 * It says `ready`, and then answers each question in turn.
 */
export async function startSubject([execPath, ...flags], script, { logger, work, path, project }) {
  const args = [logger, work, path, project];
  const output = openSync(path, 'a');
  const child = fork(join(import.meta.dirname, script), args, {
    stdio: ['ignore', output, 'inherit', 'ipc'],
    execPath,
    execArgv: [...flags, '--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  closeSync(output);
  endedOnExit(child);
  const exited = once(child, 'exit');
  const died = exited.then(([code]) =>
    Promise.reject(new Error(`${logger} on ${work} ended with ${code}`)),
  );
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  return {
    pid: child.pid,
    ready: await answer(),
    ask: (...question) => child.send(question) && answer(),
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    stop: () => child.send(['exit']) && exited,
  };
}

const COMMON_ANSWERS = {
  /** Leaves the code as it is, so that the compiler's work is not counted as the logger's. */
  stopCompiling() {
    for (const flag of ['--no-turbofan', '--no-maglev']) setFlagsFromString(flag);
    return true;
  },
  exit: () => process.exit(),
};

/** The subject's side. */
export function answerQuestions(ready, own) {
  const answers = { ...COMMON_ANSWERS, ...own };
  process.on('message', async ([name, ...args]) => process.send(await answers[name](...args)));
  process.send(ready);
}
