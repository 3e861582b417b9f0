// Nest's adapter is followed as any Express or Fastify application. This adds the handler, and the
// error, which Nest's filters answer before the adapter can see it.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { attempt } from '@canonlog/core/internal';
import type { RouteTest } from '@canonlog/express/internal';
import type * as Plugin from '@canonlog/nest/internal';
import { loadedModules, wrap } from './modules.js';

type Call = (this: unknown, ...args: unknown[]) => unknown;

/** Of a small library that Nest loads and little else does. */
export const NEST_CLUE = '/iterare/lib/index.js';

let plugin: typeof Plugin | undefined;

export function nestRouteTest(): RouteTest | undefined {
  return plugin?.isRoute;
}

export function watchNest(): void {
  const main = findNest();
  if (!main) return;
  const load = createRequire(main) as (file: string) => Record<string, unknown>;
  const { nameHandler, recordFor } = (plugin ??=
    require('@canonlog/nest/internal') as typeof Plugin);

  const { ExceptionsHandler } = load('./exceptions/exceptions-handler.js');
  before(ExceptionsHandler, 'next', ([error, host]) => {
    recordFor(error, host as never)?.fail(error);
  });

  // A request passes the first if its handler has guards, and the second unless they refuse it.
  const onHandler = (args: unknown[]): void => {
    if (args.at(-1) !== 'http') return;
    const [, [request], instance, method] = args as [unknown, [object], object, () => void];
    nameHandler(request, { controller: instance.constructor.name, action: method.name });
  };
  const { GuardsConsumer } = load('./guards/guards-consumer.js');
  const { InterceptorsConsumer } = load('./interceptors/interceptors-consumer.js');
  before(GuardsConsumer, 'tryActivate', onHandler);
  before(InterceptorsConsumer, 'intercept', onHandler);
}

function before(type: unknown, name: string, look: (args: unknown[]) => void): void {
  wrap<Call>(
    type,
    name,
    (method) =>
      function (...args) {
        attempt('following Nest', () => look(args));
        return method.apply(this, args);
      },
  );
}

/** From 12 on Nest is an ES module, which Node does not list. So it is sought from the clue and the program. */
function findNest(): string | undefined {
  const clues = loadedModules(NEST_CLUE).map(({ filename }) => filename);
  if (clues.length === 0) return undefined;
  const programs = [process.env.pm_exec_path, process.argv[1]].map((file) =>
    attempt(undefined, () => require.resolve(file ?? '')),
  );
  const places = [...clues, ...programs, join(process.cwd(), 'index.js')];
  return places
    .map((place = '') => attempt(undefined, () => createRequire(place).resolve('@nestjs/core')))
    .find(Boolean);
}
