// The projects in fixtures/ and stacks/ hold the heavy libraries that only tests need. They are no
// workspaces, so that `npm test` does not fetch them. With --setup, each stack is readied too.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installUnlessCurrent } from './install-project.js';
import { installStacks } from './install-stacks.js';
import { ROOT } from './workspaces.js';

for (const entry of readdirSync(join(ROOT, 'fixtures'), { withFileTypes: true })) {
  if (entry.isDirectory()) installUnlessCurrent(join(ROOT, 'fixtures', entry.name));
}
installStacks({ setup: process.argv.includes('--setup') });
