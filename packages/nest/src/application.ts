// The logging of one Nest application, however often it imports the module.
import type { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { type RequestOptions, createRecorder, flush, log } from '@canonlog/core';
import { Connection, type Message, attempt, reportOnce, shared } from '@canonlog/core/internal';
import { type CanActivate, Logger } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import { logConnection } from './connections.js';
import { currentRequest, noteResolver, noteResolverError } from './graphql.js';
import { type Hooks, addFirstGuard, installHooks } from './internals.js';
import { watchMessages } from './messages.js';
import {
  type CheckedMessageOptions,
  type LoggerOptions,
  mergeOptions,
  readMessages,
} from './options.js';
import { noteException, noteHandler, watchRequests } from './requests.js';
import { releaseBufferedLines, takeOverLogger } from './take-over.js';

const applications = shared('nest.applications', () => new WeakMap<object, Application>());

/** It only looks: a guard is the first thing that is told which handler was chosen. */
const GUARD: CanActivate = {
  canActivate(context) {
    const type = context.getType<string>();
    if (type === 'http') attempt('naming the handler', () => noteHandler(context));
    if (type === 'graphql') attempt('naming the resolver', () => noteResolver(context));
    return true;
  },
};

const HOOKS: Hooks = {
  lastGuard: {
    // A guard has signed the user in, and the handler may sign them out.
    canActivate() {
      currentRequest()?.noteUser();
      return true;
    },
  },
  onException(error, host) {
    const type = host.getType<string>();
    if (type === 'http') attempt('noting an error', () => noteException(error, host));
    if (type === 'graphql') attempt('noting an error', () => noteResolverError(error));
  },
  onMessageHandler(modules, handler) {
    const application = applications.get(modules);
    const options = application?.messages;
    return options && watchMessages(handler, options, application.openMessages);
  },
  onConnection(modules, client, request) {
    const application = applications.get(modules);
    const options = application?.messages;
    if (!options || Object(client) !== client) return;
    attempt('logging a connection', () => {
      const connection = Connection.of(client as object, options, request);
      logConnection(connection, client as EventEmitter, application.openConnections);
    });
  },
  inConnection(modules, client, work) {
    const options = applications.get(modules)?.messages;
    if (!options || Object(client) !== client) return work();
    return Connection.of(client as object, options).run(work);
  },
};

export class Application {
  messages: CheckedMessageOptions | undefined;
  readonly openMessages = new Set<Message>();
  readonly openConnections = new Set<Connection>();

  private given: LoggerOptions<unknown> = {};
  private requests: RequestOptions<unknown> = {};
  private readonly watched = new WeakSet<object>();

  constructor(private readonly host: HttpAdapterHost) {}

  /** Throws if an option is wrong. */
  addOptions(options: unknown): void {
    this.given = mergeOptions(this.given, options);
    const { messages, ...requests } = this.given;
    // Only to check them, since the adapter may be unknown as yet.
    createRecorder({}, requests);
    this.requests = requests;
    this.messages = readMessages(messages);
  }

  /** Not earlier, because a testing module is given its adapter after its providers are made. */
  onModuleInit(): void {
    const adapter = this.host.httpAdapter;
    if (!adapter || this.watched.has(adapter)) return;
    this.watched.add(adapter);
    watchRequests(adapter, this.requests);
  }

  onApplicationBootstrap(): void {
    releaseBufferedLines();
    // In other loggers' modules, `level` is the lowest level to show.
    if (this.requests.level === 'debug' && log.enabled('info') && !log.enabled('debug')) {
      reportOnce(
        "LoggerModule's level: 'debug' makes successful requests debug lines, which are not shown. " +
          "To see debug lines, remove it and set LOG_LEVEL=debug, or call configure({ level: 'debug' })",
      );
    }
  }

  /** After a signal Nest ends the process without an `exit` event, so this is the last chance. */
  async onApplicationShutdown(): Promise<void> {
    // The server reports that it has closed a turn before the connections that it cut do.
    await setImmediate();
    await setImmediate();
    for (const message of this.openMessages) message.abort();
    this.openMessages.clear();
    for (const connection of this.openConnections) connection.close({});
    this.openConnections.clear();
    Logger.flush();
    await flush();
  }
}

export async function joinApplication(
  options: unknown,
  modules: object,
  host: HttpAdapterHost,
  config: ApplicationConfig,
): Promise<Application> {
  takeOverLogger();
  let application = applications.get(modules);
  if (!application) {
    applications.set(modules, (application = new Application(host)));
    addFirstGuard(config, GUARD);
  }
  application.addOptions(options);
  await installHooks(HOOKS);
  return application;
}
