import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const manifestIn = (folder) => join(import.meta.dirname, folder, 'package.json');
const read = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** Installs the locked versions of the other loggers, if any is missing. */
export function installPeers() {
  const names = Object.keys(read(manifestIn('.')).dependencies);
  if (names.every((name) => existsSync(manifestIn(`node_modules/${name}`)))) return;
  execSync('npm ci --ignore-scripts --no-audit --no-fund', {
    cwd: import.meta.dirname,
    stdio: ['ignore', process.stderr, 'inherit'],
  });
}

export function peerVersion(name) {
  return read(manifestIn(`node_modules/${name}`)).version;
}
