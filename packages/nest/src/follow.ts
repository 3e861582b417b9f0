// The four methods of Nest's by which a request or a resolver is followed, for the module and for
// canonlog/auto alike. No documented hook sees every error, and a global guard would slow each request.
import { hooksOf } from '@canonlog/core/internal';
import { noteResolver, noteResolverError } from './graphql.js';
import { type Consumer, noteHandler, noteRequestError } from './handlers.js';

/** The files of `@nestjs/core` that export the classes, by the classes' names. */
export const CORE_FILES = {
  ExceptionsHandler: 'exceptions/exceptions-handler.js',
  ExternalExceptionsHandler: 'exceptions/external-exceptions-handler.js',
  GuardsConsumer: 'guards/guards-consumer.js',
  InterceptorsConsumer: 'interceptors/interceptors-consumer.js',
};

export type CoreClass = keyof typeof CORE_FILES;

/** `exportsOf` gives the exports of a class's file. `folder` is that of `@nestjs/core`, if known. */
export function followNest(exportsOf: (name: CoreClass) => unknown, folder?: string): void {
  function before(name: CoreClass, method: string, step: Step, lacks: string): void {
    const need = { package: '@nestjs/core', folder, lacks };
    hooksOf('nest').before(prototypeIn(exportsOf(name), name), method, step, need);
  }
  before('ExceptionsHandler', 'next', onError, 'the errors that filters answer');
  before('ExternalExceptionsHandler', 'next', onError, "their resolvers' errors");
  // A request passes the first if its handler has guards, and the second unless they refuse it.
  before('GuardsConsumer', 'tryActivate', onHandler, 'their controller and action');
  before('InterceptorsConsumer', 'intercept', onHandler, 'their controller and action');
}

type Step = (self: Consumer, args: unknown[]) => void;

export function prototypeIn(exports: unknown, name: string): unknown {
  return (exports as Record<string, { prototype?: unknown }> | undefined)?.[name]?.prototype;
}

function onError(_handler: unknown, args: unknown[]): void {
  const [error, host] = args as [unknown, { getType(): string; getArgs(): unknown[] }];
  const type = host.getType();
  if (type === 'http') noteRequestError(error, host.getArgs());
  if (type === 'graphql') noteResolverError(error);
}

/** Both methods take enhancers, the handler's arguments, its instance and its method, and last the type. */
function onHandler(consumer: Consumer, args: unknown[]): void {
  const type = args[args.length - 1];
  const note = type === 'http' ? noteHandler : type === 'graphql' ? noteResolver : undefined;
  note?.(consumer, args[1] as unknown[], args[2] as object, args[3] as () => unknown);
}
