// What the module knows of Nest beyond its documented API, besides what follow.ts has. Prototypes are
// wrapped once, and act only for our applications.
import { type Around, type Need, attempt, cannotFollow, hooksOf } from '@canonlog/core/internal';
import { Logger } from '@nestjs/common';
import { followNest, prototypeIn } from './follow.js';
import { isPlain } from './values.js';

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

export interface MessageWatcher {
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

const NEEDS = {
  ws: { package: '@nestjs/websockets', lacks: "a gateway's messages" },
  rpc: { package: '@nestjs/microservices', lacks: "a microservice's messages" },
  connections: { package: '@nestjs/websockets', lacks: "a gateway's connections" },
} satisfies Record<string, Need>;

/** The names are spelt out for bundlers. The casts keep the compiler from seeking optional packages. */
export async function installHooks(watcher: MessageWatcher): Promise<void> {
  const absent = (): undefined => undefined;
  const core = {
    ExceptionsHandler: await import('@nestjs/core/exceptions/exceptions-handler.js').catch(absent),
    ExternalExceptionsHandler:
      await import('@nestjs/core/exceptions/external-exceptions-handler.js').catch(absent),
    GuardsConsumer: await import('@nestjs/core/guards/guards-consumer.js').catch(absent),
    InterceptorsConsumer: await import('@nestjs/core/interceptors/interceptors-consumer.js').catch(
      absent,
    ),
  };
  followNest((name) => core[name]);

  const ws: unknown = await import(
    '@nestjs/websockets/context/ws-context-creator.js' as string
  ).catch(absent);
  const gateways: unknown = await import(
    '@nestjs/websockets/web-sockets-controller.js' as string
  ).catch(absent);
  const rpc: unknown = await import(
    '@nestjs/microservices/context/rpc-context-creator.js' as string
  ).catch(absent);
  if (ws) watchHandlers('ws', prototypeIn(ws, 'WsContextCreator'), watcher);
  if (rpc) watchHandlers('rpc', prototypeIn(rpc, 'RpcContextCreator'), watcher);
  if (gateways) watchConnections(prototypeIn(gateways, 'WebSocketsController'), watcher);
}

function watchConnections(prototype: unknown, watcher: MessageWatcher): void {
  const around: Around<{ contextCreator?: ContextCreator }> = (getHandler, controller, args) => {
    const modules = modulesOf(controller.contextCreator);
    const leavers = args[3] as { next: Call } | undefined;
    if (!modules || typeof leavers?.next !== 'function') {
      cannotFollow(NEEDS.connections);
      return getHandler.apply(controller, args);
    }
    // Nest 12 passes the client with a reason, and earlier versions the client alone.
    const next: Call = (left) =>
      watcher.inConnection(modules, isPlain(left) ? left.client : left, () => leavers.next(left));
    const handler = getHandler.apply(controller, args.with(3, { next })) as Call;
    return (...given: unknown[]) => {
      watcher.onConnection(modules, given[0], given[1]);
      return watcher.inConnection(modules, given[0], () => handler(...given));
    };
  };
  hooksOf('nest').wrap(prototype, 'getConnectionHandler', around, NEEDS.connections);
}

/** Before Nest 12 global enhancers miss gateways, and no enhancer surrounds both guards and filters. */
function watchHandlers(kind: 'ws' | 'rpc', prototype: unknown, watcher: MessageWatcher): void {
  const around: Around<ContextCreator> = (create, creator, args) => {
    const [instance, method, , methodName] = args as [object, Call, string, string];
    const factory = creator[`${kind}Proxy`];
    const modules = modulesOf(creator);
    if (!factory || !modules) {
      cannotFollow(NEEDS[kind]);
      return create.apply(creator, args);
    }
    const standIn: ProxyFactory = {
      create(target, filters, ...rest) {
        const watched: MessageHandler['watched'] = (onError) => {
          const handle: Call = (error, ...more) => {
            attempt('noting an error', () => onError(error));
            return filters.handle(error, ...more);
          };
          return factory.create(target, { handle }, ...rest);
        };
        const handler = { kind, instance, method, methodName, watched };
        return (
          attempt('following a handler', () => watcher.onMessageHandler(modules, handler)) ??
          factory.create(target, filters, ...rest)
        );
      },
    };
    return create.apply(Object.create(creator, { [`${kind}Proxy`]: { value: standIn } }), args);
  };
  hooksOf('nest').wrap(prototype, 'create', around, NEEDS[kind]);
}

function modulesOf(creator: ContextCreator | undefined): Modules | undefined {
  return creator?.exceptionFiltersContext?.container?.getModules?.();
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
