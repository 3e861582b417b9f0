// Brings the root's package.json and tsconfig.json in line with the packages.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { umbrellaFields } from './umbrella.js';
import { readJson, ROOT, workspaces } from './workspaces.js';

function update(name, fields) {
  const text = JSON.stringify({ ...readJson(ROOT, name), ...fields }, null, 2);
  writeFileSync(join(ROOT, name), `${text}\n`);
}

update('package.json', umbrellaFields());
update('tsconfig.json', {
  references: workspaces.flatMap(({ name, folder }) =>
    readdirSync(folder)
      .filter((file) => /^tsconfig\b.*\.json$/.test(file))
      .map((file) => ({ path: `packages/${name}/${file}` })),
  ),
});
