// Publishes every package. Its arguments, such as --registry, --tag or --otp, go to npm.
// What is already published is passed over, so a run that failed halfway can be repeated.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packAll } from './pack.js';

const folder = mkdtempSync(join(tmpdir(), 'canonlog-release-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

const npm = (stdio, ...args) =>
  spawnSync('npm', [...args, ...process.argv.slice(2)], { stdio, encoding: 'utf8' });

const waiting = new Map(packAll(folder).map((packed) => [packed.manifest.name, packed]));
for (const name of waiting.keys()) publish(name);

/** A package follows those that it depends on, so whatever is published can be installed. */
function publish(name) {
  if (!waiting.has(name)) return;
  const { manifest, tarball } = waiting.get(name);
  waiting.delete(name);
  Object.keys(manifest.dependencies ?? {}).forEach(publish);

  const release = `${name}@${manifest.version}`;
  if (npm('pipe', 'view', release, 'version').stdout.trim() === manifest.version) {
    console.log(`${release} is already published`);
    return;
  }
  const { status } = npm('inherit', 'publish', tarball, '--access=public', '--loglevel=warn');
  if (status !== 0) process.exit(status ?? 1);
}
