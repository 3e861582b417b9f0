// Installs the lockfile's packages unless they are there, so that one command works on a new clone.
import { installUnlessCurrent } from './install-project.js';
import { ROOT } from './workspaces.js';

installUnlessCurrent(ROOT, '--workspaces --include-workspace-root');
