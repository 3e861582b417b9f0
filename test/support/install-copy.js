import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './program.js';

/** Puts the built package `canonlog` into a project's node_modules, as real files and no link. */
export function installCopy(project) {
  const folder = join(project, 'node_modules/canonlog');
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  return folder;
}
