// Finds the packages to wrap. Those that are loaded are in `require.cache`, even if they were imported.
// Node tells of later ones. Where it does not load them itself, as under Jest, they are loaded now.
import { Module, createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { attempt } from '@canonlog/core/internal';
import type { Hooks } from '@canonlog/core/internal';
import { PACKAGES, type Package } from './packages.js';

/** @nestjs/schedule is an ES module from 12 on, which neither way shows. It is known by this one. */
const CRON = 'cron';
const KNOWN = new Map<string, Package>(Object.entries(PACKAGES));
const IN_PACKAGE = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\/(.+)/;

export function findPackages(hooks: Hooks): void {
  const places = applicationPlaces();
  const { cache } = createRequire(places[0] ?? process.execPath);
  const seen = new WeakSet<object>();

  const patch = (name: string, exports: unknown, used = false): void => {
    if (Object(exports) !== exports || seen.has(exports as object)) return;
    // It may be another package of this name, or be only half loaded.
    const done = attempt(`instrumenting ${name}`, () =>
      KNOWN.get(name)?.patch(hooks, exports, used),
    );
    if (done) seen.add(exports as object);
  };
  const loadSchedule = (): void => {
    for (const place of places) patch('@nestjs/schedule', load(place, '@nestjs/schedule'));
  };
  const found = (name: string | undefined, exports: unknown, used?: boolean): void => {
    // Once the modules that are being imported have run, which is before Nest can have started.
    if (name === CRON) queueMicrotask(loadSchedule);
    else if (name && KNOWN.has(name)) patch(name, exports, used);
  };

  const files = Object.keys(cache);
  const hasAddon = files.some((file) => /better.sqlite3.*\.node$/.test(file));
  for (const file of files) {
    if (cache[file]?.loaded) found(packageAt(file), cache[file].exports, hasAddon);
  }

  if (watchLoading(hooks, cache, found)) return;

  for (const [name, { under = [], neverLoad }] of KNOWN) {
    if (neverLoad || name === '@nestjs/schedule') continue;
    const hosts = places.flatMap((place) => under.flatMap((host) => resolve(place, host) ?? []));
    for (const place of [...places, ...hosts]) patch(name, load(place, name));
  }
  queueMicrotask(loadSchedule);
}

/** Returns whether `found` will hear of each package that is loaded from now on. */
function watchLoading(
  hooks: Hooks,
  cache: unknown,
  found: (name: string | undefined, exports: unknown) => void,
): boolean {
  // Jest has a loader and a cache of its own.
  if (cache !== Reflect.get(Module, '_cache') || process.versions.bun) return false;
  type Required = { id: unknown; parentFilename?: string; result: unknown };
  let told = false;
  hooks.listen<Required>('tracing:module.require:end', ({ id, parentFilename, result }) => {
    told = true;
    if (typeof id !== 'string') return;
    // An import gives a whole path, and a `require` a name or a relative path.
    const inside = parentFilename && id.endsWith('/base/connection.js') && id.startsWith('.');
    found(packageAt(inside ? join(dirname(parentFilename), id) : id) ?? id, result);
  });
  load(process.execPath, 'node:path');
  if (told) return true;

  // Node 20 has no such channel. This method runs each CommonJS file there, imported or required.
  return hooks.wrap<Module>(Module.prototype, 'load', (original, module, args) => {
    const result = original.apply(module, args);
    found(packageAt(String(args[0])), module.exports);
    return result;
  });
}

/** The package whose main file this is. */
function packageAt(file: string): string | undefined {
  if (!/(?:index|tarn|connection)\.js$/.test(file)) return undefined;
  const [, name = '', path] = IN_PACKAGE.exec(file.replaceAll('\\', '/')) ?? [];
  return name === CRON || (path && path === KNOWN.get(name)?.main) ? name : undefined;
}

/** Files to resolve packages from: the program, the one that a process manager runs, and one here. */
function applicationPlaces(): string[] {
  const programs = [process.argv[1], process.env.pm_exec_path];
  return [
    ...programs.map((file) => file && resolve(process.execPath, file)),
    attempt(undefined, () => join(process.cwd(), 'index.js')),
  ].filter((place): place is string => !!place);
}

function resolve(place: string, name: string): string | undefined {
  return attempt(undefined, () => createRequire(place).resolve(name));
}

/** A package that is absent or broken is the application's to complain of, if it needs it. */
function load(place: string, name: string): unknown {
  return attempt(undefined, () => createRequire(place)(name) as unknown);
}
