import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/workspaces.js';
import { finished } from './program.js';

const COMPILER_OPTIONS = {
  target: 'es2023',
  lib: ['esnext'],
  module: 'nodenext',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  isolatedModules: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Type-checks each example as a module of its own. Returns the errors, as `page:line: text`. */
export async function typeErrors(pages) {
  // Inside the checkout, so that its packages resolve, `canonlog` among them.
  fs.mkdirSync(join(ROOT, 'build'), { recursive: true });
  const folder = fs.mkdtempSync(join(ROOT, 'build/examples-'));
  try {
    const examples = pages.flatMap(({ path, examples }) => examples.map((it) => ({ path, ...it })));
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const args = [tsc, '-b', '--pretty', 'false', ...writeProjects(folder, examples)];
    const { code, stdout, stderr } = await finished(spawn(process.execPath, args, { cwd: folder }));
    if (code === 0) return [];
    return (stdout + stderr)
      .replace(/^(\d+)\.ts\((\d+),\d+\)/gm, (_, index, line) => {
        const example = examples[index];
        return `${example.path}:${example.line + Number(line)}`;
      })
      .trimEnd()
      .split(/\n(?! )/);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** An augmentation reaches every file of its project, so an example with one gets its own. */
function writeProjects(folder, examples) {
  const projects = {};
  examples.forEach(({ code }, index) => {
    fs.writeFileSync(join(folder, `${index}.ts`), code);
    const name = /\bdeclare\s+(module|global)\b/.test(code) ? index : 'plain';
    (projects[`tsconfig.${name}.json`] ??= []).push(`${index}.ts`);
  });
  for (const [name, files] of Object.entries(projects)) {
    const project = { compilerOptions: COMPILER_OPTIONS, files };
    fs.writeFileSync(join(folder, name), JSON.stringify(project));
  }
  return Object.keys(projects);
}
