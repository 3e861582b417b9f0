import { existsSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { whyLeftOut } from '../../scripts/install-stacks.js';
import { findProgram } from './find-program.js';
import { ROOT } from './program.js';

export { findProgram };

/**
 * AVA's `test`, for a file in stacks/NAME that needs these programs:
 *
 *     const test = stackTest(import.meta.url, ['redis-server']);
 *
 * Where the stack cannot run, hooks do nothing and each test is skipped with the reason in its
 * title. In CI it fails instead, unless STACKS=off. The stack's libraries may be absent then, so
 * import them inside a test, a hook or a child process, never at the top of the file.
 */
export function stackTest(url, programs = []) {
  const reason = whyNot(url, programs);
  if (!reason) return test;

  const mustRun = process.env.CI && process.env.STACKS !== 'off';
  const declare = (title) =>
    mustRun
      ? test(title, (t) => t.fail(`CI must run this stack: ${reason}`))
      : test.skip(`${title} (${reason})`, () => {});
  const hook = () => {};
  hook.always = hook;
  const hooks = { before: hook, beforeEach: hook, after: hook, afterEach: hook };
  return Object.assign(declare, hooks, { serial: declare, failing: declare, skip: declare });
}

function whyNot(url, programs) {
  const [, name] = relative(ROOT, fileURLToPath(url)).split(sep);
  const folder = join(ROOT, 'stacks', name);
  const leftOut = whyLeftOut(folder);
  if (leftOut) return leftOut;
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length > 0) return `not installed: ${missing.join(', ')}`;
  if (!existsSync(join(folder, 'node_modules')))
    return `\`npm run test:stacks\` installs stacks/${name}`;
}
