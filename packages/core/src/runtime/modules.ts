// The one way in which canonlog finds the application's own copy of a package.
import { Module, createRequire } from 'node:module';
import { basename, normalize } from 'node:path';
import { attempt } from './faults.js';
import { Hooks } from './hooks.js';
import { manifestIn } from './libraries.js';

export interface WatchedModule {
  readonly package: string;
  /** A CommonJS file inside the package, as `lib/index.js`. Node does not list ES modules. */
  readonly file: string;
  /** Called for each copy, with the package's folder. A throw is reported. */
  readonly found: (exports: unknown, folder: string) => void;
}

/**
 * Tells of the files that are loaded already, whether required or imported, and of each that is
 * loaded until `hooks` are undone. Returns false where Node does not load modules itself, as under
 * Jest and Bun: there it can only tell of the first kind.
 */
export function watchModules(hooks: Hooks, watched: readonly WatchedModule[]): boolean {
  const ends = watched.map((module) => ({ ...module, end: normalize(`/${module.file}`) }));
  const look = (path: string, module: NodeJS.Module | undefined): void => {
    for (const { package: name, end, found } of ends) {
      if (!path.endsWith(end) || !module?.loaded) continue;
      const folder = path.slice(0, -end.length);
      if (holds(folder, name)) attempt(`following ${name}`, () => found(module.exports, folder));
    }
  };
  const { cache } = createRequire(process.execPath);
  for (const path of Object.keys(cache)) look(path, cache[path]);
  if (cache !== Reflect.get(Module, '_cache') || process.versions.bun) return false;

  // Node's channel for `require` catches and rethrows, so a crash would be reported at its line.
  const loading = new Hooks();
  hooks.onUndo(() => loading.undo());
  return loading.after<NodeJS.Module>(Module.prototype, 'load', (module, [path]) =>
    look(String(path), module),
  );
}

/** An alias such as `koa2` counts. Only a folder with a likely name has its manifest read. */
function holds(folder: string, name: string): boolean {
  if (!basename(folder).includes(basename(name))) return false;
  const manifest = manifestIn(folder);
  return manifest ? manifest.name === name : folder.endsWith(normalize(`/node_modules/${name}`));
}
