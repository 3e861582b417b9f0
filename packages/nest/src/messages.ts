// One line for each message that a gateway or a microservice handles.
import { setImmediate } from 'node:timers';
import { Connection, Message, attempt } from '@canonlog/core/internal';
import { Observable, isObservable } from 'rxjs';
import { carry } from './carried-errors.js';
import { choiceOf } from './choice.js';
import { type MessageHandler, eventOf, patternsOf } from './internals.js';
import type { CheckedMessageOptions } from './options.js';

/** What the contexts of the transports may offer. */
interface RpcContext {
  getPattern?(): unknown;
  getSocketRef?(): object;
}

/** `open` has each message whose line is still to be written. */
export function watchMessages(
  handler: MessageHandler,
  shared: CheckedMessageOptions,
  open: Set<Message>,
): (...args: unknown[]) => unknown {
  const { instance, method, methodName } = handler;
  const options = withChoice(shared, handler);
  const begin = handler.kind === 'ws' ? beginEvent : beginCall;
  const names = { controller: instance.constructor.name, action: methodName };

  function start(args: unknown[]): Message {
    const message = begin(method, args, options, shared);
    message.annotate(names);
    open.add(message);
    message.hold();
    return message;
  }

  return (...args) => {
    const message = attempt('recording a message', () => start(args));
    if (!message) return handler.watched(() => {})(...args);
    const end = (aborted: boolean): void => {
      open.delete(message);
      attempt('ending a message', () => (aborted ? message.abort() : message.release()));
    };
    const handle = handler.watched((error) => carry(message, error));

    return message.within(async () => {
      try {
        const result = await handle(...args);
        if (isObservable(result)) return follow(result, message, end);
        end(false);
        return result;
      } catch (error) {
        message.fail(error);
        end(false);
        throw error;
      }
    });
  };
}

/** The decorator is closer to the handler than the module's options, so it wins. */
function withChoice(
  options: CheckedMessageOptions,
  { instance, method }: MessageHandler,
): CheckedMessageOptions {
  const choice = choiceOf(instance.constructor, method);
  const level = choice?.skip ? 'none' : choice?.level;
  return level ? { ...options, level, events: new Map() } : options;
}

function beginEvent(
  method: object,
  [client, data]: unknown[],
  options: CheckedMessageOptions,
  shared: CheckedMessageOptions,
): Message {
  const connection =
    Object(client) === client ? Connection.of(client as object, shared) : undefined;
  return new Message(
    nameOf(eventOf(method)),
    data === undefined ? [] : [data],
    options,
    connection,
  );
}

function beginCall(method: object, args: unknown[], options: CheckedMessageOptions): Message {
  const [data, context] = args as [unknown, RpcContext | undefined];
  const patterns = patternsOf(method);
  const arrived = patterns.length > 1 ? context?.getPattern?.() : undefined;
  const name = arrived === undefined ? patterns.map(nameOf).join(', ') : nameOf(arrived);
  const socket = context?.getSocketRef?.();
  // A broker has no socket to show, but every transport has a context.
  const { metadata } = options;
  const own =
    typeof metadata === 'function' ? { ...options, metadata: () => metadata(context) } : options;
  const connection = socket && Connection.of(socket, { user: false });
  return new Message(name, data === undefined ? [] : [data], own, connection);
}

function nameOf(pattern: unknown): string {
  return typeof pattern === 'object' ? JSON.stringify(pattern) : String(pattern as string);
}

/** Interceptors and streaming handlers do their work only once Nest subscribes. */
function follow(
  result: Observable<unknown>,
  message: Message,
  end: (aborted: boolean) => void,
): Observable<unknown> {
  let subscribed = false;
  // Nest subscribes at once, or never if the client has left in the meantime.
  setImmediate(() => subscribed || end(true));

  return new Observable((subscriber) => {
    subscribed = true;
    let over = false;
    subscriber.add(() => end(!over));
    return message.within(() =>
      result.subscribe({
        next: (value) => subscriber.next(value),
        error(error: unknown) {
          over = true;
          message.fail(error);
          subscriber.error(error);
        },
        complete() {
          over = true;
          subscriber.complete();
        },
      }),
    );
  });
}
