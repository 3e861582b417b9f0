// Builds the packages, readies them for packing, and assembles the umbrella from them. The compiler
// puts declarations in a package's `dist` and modules in its `build/esm`, which are then bundled.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { install } from './install-project.js';
import { clearIfStale, isDeclaration } from './stale-output.js';
import { assembleUmbrella } from './umbrella.js';
import { entryPoints, filesIn, readFiles, ROOT, workspaces } from './workspaces.js';

// A plain `npm install` leaves out the workspaces (see .npmrc).
if (!fs.existsSync(join(ROOT, 'node_modules/@canonlog/core'))) {
  install(ROOT, 'install --no-save --workspaces --workspace=packages --include-workspace-root');
}

for (const { folder } of workspaces) {
  const hasCommonJs = fs.existsSync(join(folder, 'tsconfig.cjs.json'));
  clearIfStale(folder, hasCommonJs ? ['esm', 'cjs'] : ['esm']);
  fs.copyFileSync(join(ROOT, 'LICENSE'), join(folder, 'LICENSE'));
}

const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, '-b'], { cwd: ROOT, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

for (const workspace of workspaces) await writeCode(workspace);
assembleUmbrella();

/** Puts a package's JavaScript into its `dist`, unless that is up to date. */
async function writeCode(workspace) {
  const [compiled, dist, stamp] = ['build/esm', 'dist', 'build/stamp'].map((path) =>
    join(workspace.folder, path),
  );
  const entries = entryPoints
    .filter((entry) => entry.workspace === workspace && entry.isModule)
    .map(({ target }) => posix.relative('dist/esm', target.import));
  const commands = Object.values(workspace.manifest.bin ?? {}).map((path) =>
    posix.relative('dist/esm', path),
  );
  const modules = readFiles(compiled, filesIn(compiled));
  const written = () => filesIn(dist).filter((path) => !isDeclaration(path));
  const state = () =>
    createHash('sha256')
      .update(fs.readFileSync(join(import.meta.dirname, 'bundle.js')))
      .update(JSON.stringify([entries, ...modules, ...readFiles(dist, written())]))
      .digest('hex');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === state()) return;

  const { bundle } = await import('./bundle.js');
  const files = await bundle(compiled, [...entries, ...commands], formatsOf(workspace));
  if (entries.length > 0) files.set(join('cjs', 'package.json'), '{ "type": "commonjs" }\n');
  for (const path of written()) if (!files.has(path)) fs.rmSync(join(dist, path));
  for (const [path, text] of files) {
    fs.mkdirSync(dirname(join(dist, path)), { recursive: true });
    fs.writeFileSync(join(dist, path), text);
  }
  fs.writeFileSync(stamp, state());
}

function formatsOf({ name, manifest }) {
  // Core's ES modules re-export its CommonJS, so that a program which uses both loads it once.
  if (name === 'core') return ['cjs'];
  // Nothing requires a package that is only a command.
  return manifest.bin ? ['esm'] : ['esm', 'cjs'];
}
