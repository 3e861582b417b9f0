import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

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

/** The binary of a major version of Node, from the npm package `node`. A path stands for itself. */
export function nodeBinary(version) {
  if (!/^\d+$/.test(version)) return resolve(version);
  if (version === process.versions.node.split('.')[0]) return process.execPath;
  const prefix = join(import.meta.dirname, 'build', `node${version}`);
  const binary = join(prefix, 'node_modules/.bin/node');
  if (!existsSync(binary)) {
    const args = ['install', '--prefix', prefix, '--loglevel=error', `node@${version}`];
    execFileSync('npm', args, { stdio: ['ignore', 2, 2] });
  }
  return binary;
}
