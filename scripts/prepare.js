// Builds the package when it is installed from git, or packed. npm, pnpm and Yarn install the
// development tools first. Bun does not, and runs this inside the application's node_modules.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { keepOnlyBuildTools } from './build-tools.js';
import { ROOT } from './workspaces.js';

if (existsSync(join(ROOT, 'node_modules/typescript'))) await import('./build.js');
else buildInCopy();

/** Tools installed in place would stay, and the plugins would load our frameworks, not the user's. */
function buildInCopy() {
  const copy = mkdtempSync(join(tmpdir(), 'canonlog-build-'));
  try {
    cpSync(ROOT, copy, { recursive: true, filter: (path) => path !== join(ROOT, 'node_modules') });
    keepOnlyBuildTools(copy);
    const options = { cwd: copy, stdio: 'inherit' };
    execSync('npm install --include=dev --ignore-scripts --no-audit --no-fund', options);
    execSync('node scripts/build.js', options);
    cpSync(join(copy, 'dist'), join(ROOT, 'dist'), { recursive: true });
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
