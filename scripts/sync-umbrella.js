// Brings the root's package.json in line with the packages' manifests.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { umbrellaFields } from './umbrella.js';
import { readJson, ROOT } from './workspaces.js';

const manifest = { ...readJson(ROOT, 'package.json'), ...umbrellaFields() };
writeFileSync(join(ROOT, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
