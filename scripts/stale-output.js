import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from './workspaces.js';

export const isDeclaration = (path) => /\.d\.[cm]?ts$/.test(path);

/**
 * The compiler neither removes a deleted source's output nor restores output that was deleted. So a
 * package starts afresh unless it holds exactly what its sources compile to.
 */
export function clearIfStale(folder, formats) {
  const list = (part) =>
    existsSync(join(folder, part)) ? filesIn(join(folder, part)).map((it) => join(part, it)) : [];
  const expected = filesIn(join(folder, 'src'))
    .filter((path) => /(?<!\.d)\.[cm]?ts$/.test(path))
    .flatMap((path) => [
      join('build/esm', path.replace(/ts$/, 'js')),
      ...formats.map((format) => join('dist', format, path.replace(/\.([cm]?ts)$/, '.d.$1'))),
    ]);
  const found = new Set([...list('build/esm'), ...list('dist').filter(isDeclaration)]);
  if (found.size === expected.length && expected.every((path) => found.has(path))) return;

  rmSync(join(folder, 'dist'), { recursive: true, force: true });
  rmSync(join(folder, 'build'), { recursive: true, force: true });
}
