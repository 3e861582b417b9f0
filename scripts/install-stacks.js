// Each project in stacks/ holds real libraries and servers to test against.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installUnlessCurrent } from './install-project.js';
import { readJson, ROOT } from './workspaces.js';

/** Why a stack is neither installed nor tested here, if so. Its `engines.node` reads ">=24". */
export function whyLeftOut(folder) {
  if (process.env.STACKS === 'off') return 'STACKS=off';
  const oldest = Number(/\d+/.exec(readJson(folder, 'package.json').engines?.node ?? '0')[0]);
  if (parseInt(process.versions.node) < oldest) return `needs Node ${oldest} or later`;
}

export function installStacks({ setup }) {
  const stacks = join(ROOT, 'stacks');
  for (const name of existsSync(stacks) ? readdirSync(stacks) : []) {
    const folder = join(stacks, name);
    if (!existsSync(join(folder, 'package.json'))) continue;
    const reason = whyLeftOut(folder);
    if (reason) {
      console.error(`Leaving out stacks/${name}: ${reason}`);
      continue;
    }
    installUnlessCurrent(folder);
    if (!setup) continue;
    // No dependency's install script has run. A stack's `setup` builds or generates what it needs.
    const options = { cwd: folder, shell: true, stdio: ['ignore', 2, 2] };
    const { status } = spawnSync('npm run --silent --if-present setup', options);
    if (status !== 0) process.exit(status ?? 1);
  }
}
