import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { librariesOf } from './umbrella.js';
import { readJson, workspaces } from './workspaces.js';

/** In a copy of the repository, drops the development dependencies that the build does not need. */
export function keepOnlyBuildTools(copy) {
  // The build plugin needs the bundlers' types, and the Nest plugin those of reflect-metadata.
  const needed = new Set([
    'typescript',
    'rollup',
    'vite',
    'esbuild',
    'reflect-metadata',
    ...Object.keys(librariesOf(workspaces)),
  ]);
  for (const folder of ['.', ...workspaces.map(({ name }) => join('packages', name))]) {
    const manifest = readJson(copy, folder, 'package.json');
    for (const name of Object.keys(manifest.devDependencies ?? {})) {
      const isNeeded = needed.has(name) || /^@(types|canonlog)\//.test(name);
      if (!isNeeded) delete manifest.devDependencies[name];
    }
    writeFileSync(join(copy, folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  }
}
