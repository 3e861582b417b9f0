// The declarations, in a project that has no tsconfig.json and so checks libraries' types too.
import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { finished, ROOT, scratchFolder } from './support/program.js';

// The other entry points load the types of libraries that have demands of their own.
const ENTRIES = ['testing', 'adapters', 'websocket', 'express', 'instrument', 'journald'];
const NAMES = ['canonlog', ...ENTRIES.map((entry) => `canonlog/${entry}`)];

function project(t) {
  const folder = scratchFolder(t);
  for (const part of ['package.json', 'dist']) {
    cpSync(join(ROOT, part), join(folder, 'node_modules/canonlog', part), { recursive: true });
  }
  mkdirSync(join(folder, 'node_modules/@types'));
  for (const types of ['node', 'express'].map((name) => `node_modules/@types/${name}`)) {
    symlinkSync(join(ROOT, types), join(folder, types));
  }
  return folder;
}

async function check(t, home, groups) {
  const folder = project(t);
  const args = [join(home, 'node_modules/typescript/bin/tsc'), '--noEmit', 'app.ts'];
  for (const names of groups) {
    const source = names.map((name, index) => `export * as part${index} from '${name}';`);
    writeFileSync(join(folder, 'app.ts'), source.join('\n'));
    const { code, stdout } = await finished(spawn(process.execPath, args, { cwd: folder }));
    t.is(code, 0, stdout);
  }
}

// It loads no types unasked, so one entry point must not depend on what another brings.
test('each entry point passes with the defaults of TypeScript 7', (t) =>
  check(
    t,
    ROOT,
    NAMES.map((name) => [name]),
  ));

test('the entry points pass with the defaults of TypeScript 5', (t) =>
  check(t, join(ROOT, 'fixtures/jest'), [NAMES]));
