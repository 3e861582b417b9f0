// Finds the packages to wrap. Where their loading cannot be watched, as under Jest, they are loaded now.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Hooks, type WatchedModule, attempt, watchModules } from '@canonlog/core/internal';
import { PACKAGES, type Package } from './packages.js';

const KNOWN = new Map<string, Package>(Object.entries(PACKAGES));

export function findPackages(hooks: Hooks): void {
  const places = applicationPlaces();
  const patch = (name: string, exports: unknown, used = false): void => {
    if (Object(exports) !== exports) return;
    attempt(`instrumenting ${name}`, () => KNOWN.get(name)?.patch(hooks, exports, used));
  };
  const loadSchedule = (): void => {
    for (const place of places) patch('@nestjs/schedule', load(place, '@nestjs/schedule'));
  };

  const files = Object.keys(createRequire(process.execPath).cache);
  const hasAddon = files.some((file) => /better.sqlite3.*\.node$/.test(file));
  const watched = [...KNOWN].map(([name, { main }]): WatchedModule => ({
    package: name,
    file: main,
    found: (exports) => patch(name, exports, hasAddon),
  }));
  // @nestjs/schedule is an ES module from 12 on, so it is known by a package that it loads. It is
  // ready once the modules that are being imported have run, which is before Nest can have started.
  watched.push({
    package: 'cron',
    file: 'dist/index.js',
    found: () => queueMicrotask(loadSchedule),
  });
  if (watchModules(hooks, watched)) return;

  for (const [name, { under = [], neverLoad }] of KNOWN) {
    if (neverLoad || name === '@nestjs/schedule') continue;
    const hosts = places.flatMap((place) => under.flatMap((host) => resolve(place, host) ?? []));
    for (const place of [...places, ...hosts]) patch(name, load(place, name));
  }
  queueMicrotask(loadSchedule);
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
