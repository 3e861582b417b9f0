import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { attempt } from '../runtime/faults.js';
import { isPlain } from '../model/kinds.js';
import { TRUNCATED_KEY } from '../model/text.js';
import { Connection } from './connection.js';
import {
  type Listener,
  callListener,
  followListeners,
  watchOnce,
  wrapMethod,
} from './listeners.js';
import { Message, currentMessage } from './message.js';
import type { CheckedMessageOptions } from './options.js';

export interface WsServer {
  clients?: Set<WsSocket>;
}

type WsSocket = EventEmitter & { _events?: object };

/** The logger parses a message for itself, so this bounds the time that it adds. */
const MOST_PARSED_BYTES = 65_536;

const NAME_KEYS = ['event', 'type', 'action', 'method', 'op', 'cmd'];

export function watchWsServer(server: WsServer, options: CheckedMessageOptions): void {
  watchOnce(server, options, (latest) => {
    const connect = (socket: unknown, request: unknown, handle: () => unknown): unknown => {
      if (typeof socket !== 'object' || socket === null) return handle();
      const connection = attempt('following a connection', () => {
        const watched = watchSocket(socket as WsSocket, request, latest());
        watched.open();
        return watched;
      });
      return connection ? connection.run(handle) : handle();
    };

    wrapMethod(server, 'emit', (args, emit) =>
      args[0] === 'connection' ? connect(args[1], args[2], () => emit(...args)) : emit(...args),
    );
    // With `noServer`, an application need not emit `connection` at all.
    wrapMethod(server, 'handleUpgrade', ([request, socket, head, done], handleUpgrade) => {
      const accept = watchForRefusal(socket as Duplex, request, latest());
      return handleUpgrade(request, socket, head, (...args: unknown[]) => {
        accept();
        return connect(args[0], request, () => (done as Listener)(...args));
      });
    });
    for (const socket of server.clients ?? []) watchSocket(socket, undefined, options).open();
  });
}

/** ws refuses an upgrade by ending the socket with an HTTP response. Call the result if it accepts. */
function watchForRefusal(
  socket: Duplex,
  request: unknown,
  options: CheckedMessageOptions,
): () => void {
  const connection = new Connection(socket as object, request, options);
  const own = Object.getOwnPropertyDescriptor(socket, 'end');
  const gone = (): void => connection.close({});
  socket.once('close', gone);
  wrapMethod(socket, 'end', (args, end) => {
    const status = typeof args[0] === 'string' && /^HTTP\/1\.1 (\d{3})/.exec(args[0])?.[1];
    if (status) connection.close({ status: Number(status) });
    return end(...args);
  });
  return () => {
    socket.off('close', gone);
    if (own) Object.defineProperty(socket, 'end', own);
    else Reflect.deleteProperty(socket, 'end');
  };
}

function watchSocket(
  socket: WsSocket,
  request: unknown,
  options: CheckedMessageOptions,
): Connection {
  const connection = Connection.of(socket, options, request);
  watchOnce(socket, options, () => {
    wrapMethod(socket, 'emit', (args, emit) => {
      if (args[0] === 'error') connection.error ??= args[1];
      if (args[0] === 'close') {
        const details = {
          code: args[1],
          reason: String((args[2] as Buffer | undefined) ?? '') || undefined,
        };
        return connection.closeAfter(details, () => emit(...args));
      }
      if (args[0] !== 'message') return connection.run(() => emit(...args));
      const message = startMessage(args[1], args[2] === true, options, connection);
      const restore = followListeners(socket._events, 'message', message);
      try {
        return message.run(() => emit(...args));
      } finally {
        restore();
      }
    });
    watchEventTarget(socket);
  });
  return connection;
}

function startMessage(
  data: unknown,
  binary: boolean,
  options: CheckedMessageOptions,
  connection: Connection,
): Message {
  const bytes = sizeOf(data);
  const tooLarge = !binary && bytes > MOST_PARSED_BYTES;
  const text = binary || tooLarge ? undefined : attempt(undefined, () => String(data));
  const parsed = text === undefined ? text : parseJson(text);

  const { name } = options;
  const chosen = name && attempt('the name option', () => name(parsed ?? text ?? data));
  const event = typeof chosen === 'string' && chosen !== '' ? chosen : nameOf(parsed);
  // Secrets are found by their keys. Text that is not JSON has none, so it is not shown.
  let args = parsed === undefined ? [] : Array.isArray(parsed) ? parsed : [parsed];
  if (args === parsed && args[0] === event) args = args.slice(1);
  if (tooLarge) args = [{ [TRUNCATED_KEY]: true }];

  const message = new Message(event, args, options, connection);
  message.annotate({ bytes });
  return message;
}

/** `binaryType` decides whether data is a buffer, a list of fragments or a blob. */
function sizeOf(data: unknown): number {
  if (typeof data === 'string') return Buffer.byteLength(data);
  if (Array.isArray(data)) return data.reduce((sum: number, piece) => sum + sizeOf(piece), 0);
  const { byteLength, size } = (data ?? {}) as { byteLength?: number; size?: number };
  return byteLength ?? size ?? 0;
}

function parseJson(text: string): unknown {
  return /^\s*[[{]/.test(text) ? attempt(undefined, (): unknown => JSON.parse(text)) : undefined;
}

function nameOf(parsed: unknown): string {
  const names = isPlain(parsed) ? NAME_KEYS.map((key) => parsed[key]) : [];
  if (Array.isArray(parsed)) names.push(parsed[0]);
  return names.find((name): name is string => typeof name === 'string' && name !== '') ?? 'message';
}

/**
 * For `addEventListener` and `onmessage`, ws puts a function of its own around the handler, which
 * drops the handler's promise. It finds the handler again by a symbol on that function.
 */
function watchEventTarget(socket: WsSocket): void {
  const marksOf = (handler: unknown): [object, symbol][] =>
    socket.listeners('message').flatMap((listener) =>
      Object.getOwnPropertySymbols(listener)
        .filter((key) => Reflect.get(listener, key) === handler)
        .map((key): [object, symbol] => [listener, key]),
    );

  wrapMethod(socket, 'addEventListener', ([type, handler, ...rest], add) => {
    if (type !== 'message' || typeof handler !== 'function' || marksOf(handler).length > 0) {
      return add(type, handler, ...rest);
    }
    const standIn: Listener = function (...args) {
      const listener = handler as Listener;
      const message = currentMessage();
      return message ? callListener(message, listener, this, args) : listener.apply(this, args);
    };
    add(type, standIn, ...rest);
    for (const [listener, key] of marksOf(standIn)) Reflect.set(listener, key, handler);
    return undefined;
  });
}
