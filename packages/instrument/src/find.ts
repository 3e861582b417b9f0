// Finds the application's copies of the packages to wrap, and says which of them cannot be followed.
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { attempt, cannotFollow, watchModules } from '@canonlog/core/internal';
import type { Hooks, WatchedModule } from '@canonlog/core/internal';
import { safely } from './calls.js';
import { PACKAGES, type Package, type Patch, UNTIMED } from './packages.js';
import { watchUnits } from './units.js';

const FREE_LOOKS = 100;
const LOOK_INTERVAL_MS = 1000;

export function findPackages(hooks: Hooks): void {
  const all = Object.entries({ ...PACKAGES, ...UNTIMED });
  const patched = new WeakSet<object>();
  const apply = (
    name: string,
    { lacks }: Package,
    patch: Patch,
    exports: unknown,
    folder: string,
  ): void => {
    if (!hooks.active || patched.has(Object(exports))) return;
    patched.add(Object(exports));
    if (exports && attempt(`instrumenting ${name}`, () => patch(hooks, exports, folder))) return;
    cannotFollow({ package: name, lacks, folder });
  };
  const findModule = (name: string, known: Package): void => {
    // Jest cannot require an ES module.
    if (!known.esm || !(told || process.versions.bun)) return;
    for (const folder of foldersOf(name, known)) {
      if (isModule(folder))
        apply(name, known, known.esm.patch, load(join(folder, known.esm.file)), folder);
    }
  };

  const watched: WatchedModule[] = [];
  for (const [name, known] of all) {
    for (const [file, patch] of Object.entries(known.files)) {
      const found = (exports: unknown, folder: string): void =>
        apply(name, known, patch, exports, folder);
      watched.push({ package: name, file, found });
    }
    // An ES module is ready once the modules that are being imported have run.
    const found = (): void => queueMicrotask(() => safely(() => findModule(name, known)));
    if (known.esm?.clue) watched.push({ ...known.esm.clue, found });
  }
  const told = watchModules(hooks, watched);
  if (!told) keepLooking(hooks, () => watchModules(hooks, watched));
  for (const [name, known] of all) if (!known.esm?.clue) findModule(name, known);
}

/**
 * Jest and Bun do not tell of what they load. To load every installed driver would take seconds, so
 * their list of modules is read again whenever work begins or a socket is opened.
 */
function keepLooking(hooks: Hooks, look: () => void): void {
  let [looks, last] = [0, 0];
  const lookAgain = (): void => {
    // A server under Bun must not pay for this on every request.
    if (!hooks.active || (++looks > FREE_LOOKS && performance.now() < last + LOOK_INTERVAL_MS))
      return;
    last = performance.now();
    look();
  };
  watchUnits(hooks, { opened: lookAgain, ended: () => undefined });
  hooks.listen('net.client.socket', lookAgain);
  queueMicrotask(lookAgain);
  // Knex and TypeORM load pg in the middle of their first query, and it is quick to load.
  for (const folder of foldersOf('pg', PACKAGES.pg)) load(folder);
  look();
}

/** Where the program, the one that a process manager runs, or one here would find a package. */
function foldersOf(name: string, known: Package | undefined): Set<string> {
  const programs = [process.argv[1], process.env.pm_exec_path].map(realPath);
  const places = [...programs, attempt(undefined, () => join(process.cwd(), 'index.js'))];
  const hosts = (known?.under ?? []).flatMap((host) =>
    places.map((place) => folderFrom(place, host)),
  );
  const all = [...places, ...hosts.map((host) => host && join(host, 'index.js'))];
  return new Set(all.flatMap((place) => folderFrom(place, name) ?? []));
}

function folderFrom(place: string | undefined, name: string): string | undefined {
  const roots = attempt(undefined, () => createRequire(place ?? '').resolve.paths(name)) ?? [];
  return realPath(roots.map((root) => join(root, name)).find((folder) => existsSync(folder)));
}

function realPath(path: string | undefined): string | undefined {
  return path && attempt(undefined, () => realpathSync(path));
}

function isModule(folder: string): boolean {
  return (load(join(folder, 'package.json')) as { type?: string } | undefined)?.type === 'module';
}

/** A package that is absent or broken is the application's to complain of, if it needs it. */
function load(file: string): unknown {
  return attempt(undefined, () => createRequire(process.execPath)(file) as unknown);
}
