// What the scripts and the repository's tests know about the packages. It all comes from manifests.
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

export function readJson(...path) {
  return JSON.parse(readFileSync(join(...path), 'utf8'));
}

/** The files at any depth below `folder`, relative to it. */
export function filesIn(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)));
}

/** The text of each of these files in `folder`, by its path. */
export function readFiles(folder, paths) {
  return new Map(paths.map((path) => [path, readFileSync(join(folder, path), 'utf8')]));
}

export const workspaces = readdirSync(join(ROOT, 'packages'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => {
    const folder = join(ROOT, 'packages', name);
    return { name, folder, manifest: readJson(folder, 'package.json') };
  });

/**
 * Everything that can be imported from a package. `target` holds a module's files by condition, or
 * is the path of a data file. `umbrella` is the same entry point's name in the package `canonlog`.
 */
export const entryPoints = workspaces.flatMap((workspace) =>
  Object.entries(workspace.manifest.exports)
    .filter(([subpath]) => subpath !== './package.json')
    .map(([subpath, target]) => {
      const rest = subpath.slice(1);
      return {
        workspace,
        target,
        specifier: workspace.manifest.name + rest,
        umbrella: `canonlog${workspace.name === 'core' ? '' : `/${workspace.name}`}${rest}`,
        isModule: typeof target !== 'string',
        isPublic: subpath !== './internal',
      };
    }),
);

export const publicModules = entryPoints.filter((entry) => entry.isPublic && entry.isModule);
