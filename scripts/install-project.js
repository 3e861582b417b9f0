import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readJson } from './workspaces.js';

/** Runs `npm ci` in a folder unless its lockfile's packages are there. */
export function installUnlessCurrent(folder, flags = '') {
  function isInstalled([path, { version, link, optional }]) {
    if (!existsSync(join(folder, path, 'package.json'))) return optional;
    return link || readJson(folder, path, 'package.json').version === version;
  }

  // npm writes this file last, so an interrupted installation lacks it.
  const finished = existsSync(join(folder, 'node_modules/.package-lock.json'));
  const { packages } = readJson(folder, 'package-lock.json');
  if (!finished || !Object.entries(packages).every(isInstalled)) install(folder, `ci ${flags}`);
}

/** Runs npm's `ci` or `install` in a folder. A failure ends the process. */
export function install(folder, command) {
  console.error(`Installing dependencies in ${folder}...`);
  // No dependency needs its install script, and our own would only build a second time.
  const flags = '--include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  const options = { cwd: folder, shell: true, stdio: ['ignore', 2, 2] };
  const { status } = spawnSync(`npm ${command} ${flags}`, options);
  if (status !== 0) process.exit(status ?? 1);
}
