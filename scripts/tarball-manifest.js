// The root's package.json is both the repository's and that of the package `canonlog`. While
// `npm pack` runs, this puts the package's own part in its place.
import { copyFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readJson, ROOT } from './workspaces.js';

const REPOSITORY_FIELDS = [
  'private',
  'workspaces',
  'scripts',
  'devDependencies',
  'prettier',
  'allowScripts',
];

const [file, kept] = [join(ROOT, 'package.json'), join(ROOT, 'build/repository-manifest.json')];

if (process.argv[2] === 'restore') renameSync(kept, file);
else {
  // Without its scripts, the package is no longer built by `prepare`.
  await import('./build.js');
  mkdirSync(dirname(kept), { recursive: true });
  copyFileSync(file, kept);
  const manifest = readJson(file);
  for (const field of REPOSITORY_FIELDS) delete manifest[field];
  writeFileSync(file, `${JSON.stringify(manifest, null, 2)}\n`);
}
