// Builds each release from this repository's history, once, for tests that load it.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './program.js';

export const RELEASES = ['cbe9c51', '8780ca2'];

const CACHE = join(ROOT, 'build/released');
const PACKAGES = ['core', 'express', 'fastify', 'koa'];

/** A folder whose `packages/` are built, or undefined if the history lacks the commit. */
export function releasedBuild(commit) {
  const built = join(CACHE, [commit, ...PACKAGES].join('-'));
  if (existsSync(built)) return built;
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status !== 0) {
    return undefined;
  }

  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'partial-'));
  try {
    build(commit, folder);
    renameSync(folder, built);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return built;
}

function build(commit, folder) {
  const run = (program, ...args) => execFileSync(program, args, { cwd: folder, encoding: 'utf8' });
  const projects = PACKAGES.map((name) => `packages/${name}`);
  const sources = projects.flatMap((path) => [path, `:!${path}/test`]);
  const archive = ['archive', '-o', join(folder, 'source.tar'), commit];
  run('git', '-C', ROOT, ...archive, 'tsconfig.esm.json', 'tsconfig.cjs.json', ...sources);
  run('tar', '-xf', 'source.tar');

  // Without this link, the released plugins would find today's core.
  mkdirSync(join(folder, 'node_modules/@canonlog'), { recursive: true });
  symlinkSync('../../packages/core', join(folder, 'node_modules/@canonlog/core'));

  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  // Today's versions of the libraries' types are no concern of the released source, and nor is bundling.
  const flags = ['--noCheck', '--emitDeclarationOnly', 'false'];
  for (const path of projects) {
    for (const [config, system] of [
      ['tsconfig.json', 'esm'],
      ['tsconfig.cjs.json', 'cjs'],
    ]) {
      run(
        process.execPath,
        tsc,
        '-p',
        join(path, config),
        ...flags,
        '--outDir',
        join(path, 'dist', system),
      );
    }
    writeFileSync(join(folder, path, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
  }
}
