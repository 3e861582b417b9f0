import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { readJson, ROOT, workspaces } from './workspaces.js';

/** Builds, and packs `canonlog` and every package into `folder`. Returns what it has packed. */
export function packAll(folder) {
  const options = { cwd: ROOT, stdio: ['ignore', 'ignore', 'inherit'] };
  for (const which of [[], ['--workspaces', '--workspace=packages']]) {
    execFileSync(
      'npm',
      ['pack', '--loglevel=warn', '--pack-destination', folder, ...which],
      options,
    );
  }
  return [...workspaces.map(({ manifest }) => manifest), readJson(ROOT, 'package.json')].map(
    (manifest) => {
      const name = manifest.name.replace('@', '').replace('/', '-');
      return { manifest, tarball: join(folder, `${name}-${manifest.version}.tgz`) };
    },
  );
}
