// Installs the lockfile's packages unless they are there, so that one command works on a new clone.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readJson, ROOT } from './workspaces.js';

function isInstalled([path, { version, link, optional }]) {
  if (!existsSync(join(ROOT, path, 'package.json'))) return optional;
  return link || readJson(ROOT, path, 'package.json').version === version;
}

// npm writes this file last, so an interrupted installation lacks it.
const finished = existsSync(join(ROOT, 'node_modules/.package-lock.json'));

if (!finished || !Object.entries(readJson(ROOT, 'package-lock.json').packages).every(isInstalled)) {
  console.error('Installing dependencies...');
  // No dependency needs its install script, and our own would only build a second time.
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  const { status } = spawnSync(command, { cwd: ROOT, shell: true, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
