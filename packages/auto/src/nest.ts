// Nest's adapter is followed as any Express or Fastify application. The Nest package adds the handler,
// and the error, which Nest's filters answer before the adapter can see it.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type WatchedModule, attempt } from '@canonlog/core/internal';
import type { RouteTest } from '@canonlog/express/internal';
import { CORE_FILES, followNest, isRoute } from '@canonlog/nest/internal';

let found = false;

export function nestRouteTest(): RouteTest | undefined {
  return found ? isRoute : undefined;
}

/**
 * From version 12 on Nest is an ES module, and Node does not list those. But every version loads
 * iterare, a small CommonJS library that little else uses. `hasStarted` says whether that is being
 * loaded just now, in which case Nest itself is only half loaded.
 */
export function nestModule(hasStarted: () => boolean): WatchedModule {
  return {
    package: 'iterare',
    file: 'lib/index.js',
    found(_exports, folder) {
      if (hasStarted()) queueMicrotask(() => attempt('following Nest', () => watchNest(folder)));
      else watchNest(folder);
    },
  };
}

function watchNest(iterare: string): void {
  const main = findNest(iterare);
  if (!main) return;
  found = true;
  const load = createRequire(main);
  followNest(
    (name) => attempt(undefined, (): unknown => load(`./${CORE_FILES[name]}`)),
    dirname(main),
  );
}

/** With pnpm, Nest cannot be reached from iterare, so it is also sought from the program. */
function findNest(iterare: string): string | undefined {
  const here = join(process.cwd(), 'index.js');
  const resolve = (name = '', from = here): string | undefined =>
    attempt(undefined, () => createRequire(from).resolve(name));
  const programs = [process.env.pm_exec_path, process.argv[1]].map((file) => resolve(file));
  return [join(iterare, 'index.js'), ...programs, here]
    .map((place) => resolve('@nestjs/core', place))
    .find(Boolean);
}
