// The logging of one Nest application, however often it imports the module.
import type { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { type RequestOptions, createRecorder, flush, log } from '@canonlog/core';
import { Connection, type Message, attempt, reportOnce, shared } from '@canonlog/core/internal';
import { Logger } from '@nestjs/common';
import type { HttpAdapterHost } from '@nestjs/core';
import { watchRequests } from './adapters.js';
import { logConnection } from './connections.js';
import { type MessageWatcher, installHooks } from './internals.js';
import { watchMessages } from './messages.js';
import {
  type CheckedMessageOptions,
  type LoggerOptions,
  mergeOptions,
  readMessages,
} from './options.js';
import { releaseBufferedLines, takeOverLogger } from './take-over.js';

const applications = shared('nest.applications', () => new WeakMap<object, Application>());

const MESSAGES: MessageWatcher = {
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
    const connection = attempt('finding a connection', () =>
      Connection.of(client as object, options),
    );
    return connection ? connection.run(work) : work();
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
): Promise<Application> {
  takeOverLogger();
  const application = applications.get(modules) ?? new Application(host);
  applications.set(modules, application);
  application.addOptions(options);
  await installHooks(MESSAGES);
  return application;
}
