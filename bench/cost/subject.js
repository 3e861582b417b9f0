import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

// A paused process would not notice that the benchmark has gone.
const children = new Set();
process.once('exit', () => children.forEach((child) => child.kill('SIGKILL')));

export function endedOnExit(child) {
  children.add(child);
  child.once('exit', () => children.delete(child));
}

/** Starts a process to measure. It says `ready`, and then answers each question in turn. */
export async function startSubject(node, script, args) {
  const child = fork(join(import.meta.dirname, script), args, {
    execPath: node,
    execArgv: ['--expose-gc'],
  });
  endedOnExit(child);
  const exited = once(child, 'exit');
  const died = exited.then(([code]) => Promise.reject(new Error(`${args} ended with ${code}`)));
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  return {
    ready: await answer(),
    ask: (...question) => child.send(question) && answer(),
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    stop: () => child.kill('SIGKILL') && exited,
  };
}

/** The subject's side. */
export function answerQuestions(ready, answers) {
  process.on('message', async ([name, ...args]) => process.send(await answers[name](...args)));
  process.send(ready);
}
