import type { IncomingHttpHeaders } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { RequestOptions } from '@canonlog/core';
import { read, readMessageOptions } from '@canonlog/core/internal';
import type { MessageOptions } from '@canonlog/core/websocket';
import type { ConfigurableModuleAsyncOptions } from '@nestjs/common';

/** What Express's and Fastify's requests share. Annotate a callback's parameter to get the rest. */
export interface AnyRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly ip?: string | undefined;
  readonly hostname?: string;
  /** Its shape is the application's, and `request.user?.id` must compile without a cast. */
  // oxlint-disable-next-line typescript/no-explicit-any
  readonly user?: any;
}

export interface LoggerOptions<Request = AnyRequest> extends RequestOptions<Request> {
  /** For gateways and microservice handlers. `false` leaves them alone. */
  messages?: boolean | Omit<MessageOptions<never>, 'name'> | undefined;
}

export interface LoggerOptionsFactory<Request = AnyRequest> {
  createLoggerOptions(): LoggerOptions<Request> | Promise<LoggerOptions<Request>>;
}

export type LoggerAsyncOptions<Request = AnyRequest> = ConfigurableModuleAsyncOptions<
  LoggerOptions<Request>,
  'createLoggerOptions'
>;

export type CheckedMessageOptions = ReturnType<typeof readMessageOptions>;

/** Undefined if messages get no lines. */
export function readMessages(given: unknown = true): CheckedMessageOptions | undefined {
  if (given === false) return undefined;
  const options = readMessageOptions(given === true ? {} : given, 'options.messages');
  if (options.name)
    read.refuse('options.messages.name', 'absent, as Nest names events', options.name);
  return options;
}

/** Joins the options of two imports in one application. Neither comes first, so none may win. */
export function mergeOptions(known: object, added: unknown = {}): LoggerOptions<unknown> {
  const merged: Record<string, unknown> = { ...known };
  for (const [name, value] of Object.entries(read.record(added, 'options'))) {
    if (value === undefined) continue;
    if (name in merged && !isDeepStrictEqual(merged[name], value)) {
      throw new TypeError(
        `canonlog: LoggerModule is imported twice with different values for options.${name}; ` +
          'it is global, so import it once',
      );
    }
    merged[name] = value;
  }
  return merged;
}
