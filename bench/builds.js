// The builds of canonlog under measurement: this checkout's, and any others to compare it with.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/**
 * Installs each folder's `dist` and `package.json` as `canonlog` in a project of its own below
 * bench/. There it finds the same frameworks as its peers, and a build during the run does no harm.
 */
export function installBuilds(others = []) {
  mkdirSync(join(import.meta.dirname, 'build'), { recursive: true });
  const projects = mkdtempSync(join(import.meta.dirname, 'build/run-'));
  process.once('exit', () => rmSync(projects, { recursive: true, force: true }));
  return [join(import.meta.dirname, '..'), ...others].map((from, index) => {
    const project = join(projects, String(index));
    for (const part of ['package.json', 'dist']) {
      cpSync(join(from, part), join(project, 'node_modules/canonlog', part), { recursive: true });
    }
    return { project, label: index === 0 ? '' : ` (${basename(resolve(from))})` };
  });
}

/** Imports an entry point, such as `.` or `./koa`, of the build that is installed in `project`. */
export function importBuild(project, subpath) {
  const folder = join(project, 'node_modules/canonlog');
  const { exports } = createRequire(import.meta.url)(join(folder, 'package.json'));
  return import(pathToFileURL(join(folder, exports[subpath].import)).href);
}

/** The subjects that `names` stand for: one for a peer, and one for each build for canonlog. */
export function subjectsOf(names, builds) {
  return names.flatMap((logger) =>
    (logger.startsWith('canonlog') ? builds : builds.slice(0, 1)).map(({ project, label }) => ({
      logger,
      project,
      name: logger + label,
    })),
  );
}
