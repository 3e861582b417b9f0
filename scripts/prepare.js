// Builds the package when it is installed from git. npm, pnpm and Yarn first install the root's
// development dependencies. Bun does not, and runs this inside the application's node_modules.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './workspaces.js';

if (existsSync(join(ROOT, 'node_modules/typescript'))) await import('./build.js');
else buildInCopy();

/** Tools installed in place would stay, and the plugins would load our frameworks, not the user's. */
function buildInCopy() {
  const copy = mkdtempSync(join(tmpdir(), 'canonlog-build-'));
  try {
    cpSync(ROOT, copy, { recursive: true, filter: (path) => path !== join(ROOT, 'node_modules') });
    execSync('node scripts/build.js', { cwd: copy, stdio: 'inherit' });
    cpSync(join(copy, 'dist'), join(ROOT, 'dist'), { recursive: true });
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
