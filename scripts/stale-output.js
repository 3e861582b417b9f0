import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from './workspaces.js';

/**
 * The compiler neither removes a deleted source's output nor restores output that was deleted. So a
 * package starts afresh unless its `dist` holds exactly what its sources compile to.
 */
export function clearIfStale(folder, formats) {
  const dist = join(folder, 'dist');
  const expected = filesIn(join(folder, 'src'))
    .filter((path) => /(?<!\.d)\.[cm]?ts$/.test(path))
    .flatMap((path) => ['.$1js', '.d.$1ts'].map((end) => path.replace(/\.([cm]?)ts$/, end)))
    .flatMap((path) => formats.map((format) => join(format, path)));
  const marker = join('cjs', 'package.json');
  const found = new Set(existsSync(dist) ? filesIn(dist).filter((path) => path !== marker) : []);
  if (found.size === expected.length && expected.every((path) => found.has(path))) return;

  rmSync(dist, { recursive: true, force: true });
  rmSync(join(folder, 'build'), { recursive: true, force: true });
}
