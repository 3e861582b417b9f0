// Compiles the packages, readies them for packing, and assembles the umbrella from them.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { clearIfStale } from './stale-output.js';
import { assembleUmbrella } from './umbrella.js';
import { ROOT, workspaces } from './workspaces.js';

for (const { folder } of workspaces) {
  const hasCommonJs = existsSync(join(folder, 'tsconfig.cjs.json'));
  clearIfStale(folder, hasCommonJs ? ['esm', 'cjs'] : ['esm']);
  copyFileSync(join(ROOT, 'LICENSE'), join(folder, 'LICENSE'));
  if (hasCommonJs) {
    mkdirSync(join(folder, 'dist/cjs'), { recursive: true });
    writeFileSync(join(folder, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
  }
}

const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, '-b'], { cwd: ROOT, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

assembleUmbrella();
