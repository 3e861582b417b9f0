// All that we know of Nest beyond its documented API. Each part is looked for first, and a line has
// less detail if it is missing. Prototypes are wrapped once, and act only for our applications.
import { reportOnce } from '@canonlog/core/internal';
import { type ArgumentsHost, type CanActivate, Logger } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { isPlain } from './values.js';

type Method<Self> = (this: Self, ...args: never[]) => unknown;
type Call = (...args: unknown[]) => unknown;

/** One per application, and injectable as `ModulesContainer`. */
type Modules = object;

/** A method that handles messages, with its guards, pipes, interceptors and filters. */
export interface MessageHandler {
  kind: 'ws' | 'rpc';
  instance: object;
  method: Call;
  methodName: string;
  /** The same handler, which tells `onError` what was thrown before the filters see it. */
  watched(onError: (error: unknown) => void): Call;
}

export interface Hooks {
  /** Sees an error of a request or a resolver before the filters do. */
  onException(error: unknown, host: ArgumentsHost): void;
  /** Runs after the application's own guards, if a handler has any. */
  lastGuard: CanActivate;
  /** Returns a replacement, or nothing for an application that is not ours. */
  onMessageHandler(modules: Modules, handler: MessageHandler): Call | undefined;
  /** A gateway has a new client. */
  onConnection(modules: Modules, client: unknown, request: unknown): void;
  /** Surrounds the hooks that a gateway has for a client's coming and going. */
  inConnection(modules: Modules, client: unknown, work: () => unknown): unknown;
}

interface ProxyFactory {
  create(target: Call, filters: { handle: Call }, ...rest: unknown[]): Call;
}

interface ContextCreator extends Partial<Record<'wsProxy' | 'rpcProxy', ProxyFactory>> {
  exceptionFiltersContext?: { container?: { getModules?(): Modules } };
}

/** Gateways and microservices are optional packages. The casts keep the compiler from seeking them. */
export async function installHooks(hooks: Hooks): Promise<void> {
  const absent = (): undefined => undefined;
  const http = await import('@nestjs/core/exceptions/exceptions-handler.js').catch(absent);
  const external = await import('@nestjs/core/exceptions/external-exceptions-handler.js').catch(
    absent,
  );
  const guards = await import('@nestjs/core/guards/guards-consumer.js').catch(absent);
  const ws = await import('@nestjs/websockets/context/ws-context-creator.js' as string).catch(
    absent,
  );
  const gateways = await import('@nestjs/websockets/web-sockets-controller.js' as string).catch(
    absent,
  );
  const rpc = await import('@nestjs/microservices/context/rpc-context-creator.js' as string).catch(
    absent,
  );

  const watchErrors = (next: Call): Method<unknown> =>
    function (error: unknown, host: ArgumentsHost) {
      hooks.onException(error, host);
      return next.call(this, error, host);
    };
  wrap(http ?? {}, 'ExceptionsHandler', 'next', watchErrors);
  wrap(external ?? {}, 'ExternalExceptionsHandler', 'next', watchErrors);
  wrap(guards ?? {}, 'GuardsConsumer', 'tryActivate', (tryAll) => addLastGuard(tryAll, hooks));
  wrap(ws, 'WsContextCreator', 'create', (create) => watchHandlers('ws', create, hooks));
  wrap(rpc, 'RpcContextCreator', 'create', (create) => watchHandlers('rpc', create, hooks));
  wrap(gateways, 'WebSocketsController', 'getConnectionHandler', (get) =>
    watchConnections(get, hooks),
  );
}

/** A global guard comes before those of a controller, and an interceptor would slow every request. */
function addLastGuard(tryAll: Call, { lastGuard }: Hooks): Method<unknown> {
  return function (guards: unknown, ...rest: unknown[]) {
    // One guard is the module's own.
    const hasOwn = Array.isArray(guards) && guards.length > 1;
    return tryAll.call(this, hasOwn ? guards.concat(lastGuard) : guards, ...rest);
  };
}

function watchConnections(get: Call, hooks: Hooks): Method<{ contextCreator?: ContextCreator }> {
  return function (...args: unknown[]) {
    const modules = modulesOf(this.contextCreator);
    const leavers = args[3] as { next: Call } | undefined;
    if (!modules || typeof leavers?.next !== 'function') {
      missing("a gateway's connection handler");
      return get.apply(this, args);
    }
    // Nest 11 passes the client, and Nest 12 the client with a reason.
    const next: Call = (left) =>
      hooks.inConnection(modules, isPlain(left) ? left.client : left, () => leavers.next(left));
    const handler = get.apply(this, args.with(3, { next })) as Call;
    return (...given: unknown[]) => {
      hooks.onConnection(modules, given[0], given[1]);
      return hooks.inConnection(modules, given[0], () => handler(...given));
    };
  };
}

/** Nest 11's global enhancers miss gateways, and no enhancer surrounds both guards and filters. */
function watchHandlers(kind: 'ws' | 'rpc', create: Call, hooks: Hooks): Method<ContextCreator> {
  return function (...args: unknown[]) {
    const [instance, method, , methodName] = args as [object, Call, string, string];
    const factory = this[`${kind}Proxy`];
    const modules = modulesOf(this);
    if (!factory || !modules) {
      missing(`the ${kind} proxy`);
      return create.apply(this, args);
    }
    const standIn: ProxyFactory = {
      create(target, filters, ...rest) {
        const watched: MessageHandler['watched'] = (onError) => {
          const handle: Call = (error, ...more) => {
            onError(error);
            return filters.handle(error, ...more);
          };
          return factory.create(target, { handle }, ...rest);
        };
        return (
          hooks.onMessageHandler(modules, { kind, instance, method, methodName, watched }) ??
          factory.create(target, filters, ...rest)
        );
      },
    };
    return create.apply(Object.create(this, { [`${kind}Proxy`]: { value: standIn } }), args);
  };
}

function modulesOf(creator: ContextCreator | undefined): Modules | undefined {
  return creator?.exceptionFiltersContext?.container?.getModules?.();
}

function wrap<Self>(
  exports: object | undefined,
  className: string,
  name: string,
  replace: (original: Call) => Method<Self>,
): void {
  if (!exports) return;
  const type = Reflect.get(exports, className) as { prototype?: object } | undefined;
  const prototype = (type?.prototype ?? {}) as Record<string | symbol, unknown>;
  const mark = Symbol.for(`canonlog.nest.${name}`);
  if (typeof prototype[name] !== 'function') return missing(`${className}.${name}`);
  if (prototype[mark]) return;
  Object.defineProperty(prototype, mark, { value: true });
  prototype[name] = replace(prototype[name] as Call);
}

function missing(part: string): void {
  reportOnce(`${part} was not found in this version of Nest, so lines will have less detail`);
}

/** The event's name for a gateway's method. */
export function eventOf(method: object): unknown {
  return Reflect.getMetadata('message', method);
}

/** The patterns of a microservice's method. */
export function patternsOf(method: object): unknown[] {
  return [Reflect.getMetadata('microservices:pattern', method) ?? []].flat();
}

/** What `@Plugin()` does, without needing `@nestjs/apollo`. */
export function markAsApolloPlugin(type: object): void {
  Reflect.defineMetadata('graphql:plugin', true, type);
}

/** While providers are being made, no `APP_GUARD` is in the list yet, so none can refuse earlier. */
export function addFirstGuard(config: ApplicationConfig, guard: CanActivate): void {
  if (typeof config.addGlobalGuard === 'function') config.addGlobalGuard(guard);
  else missing('ApplicationConfig.addGlobalGuard');
}

/** Nest's logger for the whole process, and whether it is one that the user did not choose. */
export function currentLogger(): {
  logger: object | undefined;
  origin: 'default' | 'testing' | 'chosen';
} {
  const logger = Reflect.get(Logger, 'staticInstanceRef') as object | undefined;
  if (logger?.constructor?.name === 'TestingLogger') return { logger, origin: 'testing' };
  // Only in place of its default does Nest give each `Logger` a console logger of its own.
  const isDefault = !!logger && new Logger().localInstance !== logger;
  return { logger, origin: isDefault ? 'default' : 'chosen' };
}

/** The levels from `NestFactory.create(module, { logger: [...] })`. */
export function chosenLevels(): unknown {
  return Reflect.get(Logger, 'logLevels');
}
