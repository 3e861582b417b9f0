// The projects in fixtures/ and stacks/ hold the heavy libraries that only tests need. They are no
// workspaces, so that installing from git does not fetch them.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installUnlessCurrent } from './install-project.js';
import { installStacks } from './install-stacks.js';
import { ROOT } from './workspaces.js';

for (const entry of readdirSync(join(ROOT, 'fixtures'), { withFileTypes: true })) {
  if (entry.isDirectory()) installUnlessCurrent(join(ROOT, 'fixtures', entry.name));
}
installStacks();
