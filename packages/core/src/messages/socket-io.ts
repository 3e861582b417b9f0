// Socket.IO's public hooks do not tell when a packet has passed the middleware, so this wraps the
// methods that take it there: `onevent`, which calls the `onAny` listeners, and then `run`.
import { attempt } from '../runtime/faults.js';
import { Connection } from './connection.js';
import { type Listener, followListeners, watchOnce, wrapMethod } from './listeners.js';
import { Message } from './message.js';
import type { CheckedMessageOptions } from './options.js';

export interface IoServer {
  _nsps: Map<string, IoNamespace>;
  on(event: 'new_namespace', listener: (namespace: IoNamespace) => void): unknown;
}

export interface IoNamespace {
  server: IoServer;
  sockets: Map<string, IoSocket>;
  /** Only on a dynamic namespace. */
  children?: Set<IoNamespace>;
}

interface IoSocket {
  connected: boolean;
  _events?: object;
}

/** Middleware drops a packet by never calling `next`, and nothing tells that from being slow. */
const MOST_IN_MIDDLEWARE = 1000;

export function watchIoServer(server: IoServer, options: CheckedMessageOptions): void {
  for (const namespace of server._nsps.values()) watchNamespace(namespace, options);
  server.on('new_namespace', (namespace) => watchNamespace(namespace, options));
}

export function watchNamespace(namespace: IoNamespace, options: CheckedMessageOptions): void {
  const { children, server } = namespace;
  if (children) {
    for (const child of children) watchNamespace(child, options);
    server.on('new_namespace', (child) => children.has(child) && watchNamespace(child, options));
    return;
  }
  watchOnce(namespace, options, (latest) => {
    wrapMethod(namespace, 'run', ([socket, done], runMiddleware) => {
      const connection = watchSocket(socket as IoSocket, latest());
      const decided = (error: unknown): unknown => {
        if (error) attempt('following a connection', () => connection.close({}, error));
        return (done as Listener)(error);
      };
      return connection.run(() => runMiddleware(socket, decided));
    });
    wrapMethod(namespace, 'emitReserved', (args, emit) => {
      if (args[0] !== 'connect' && args[0] !== 'connection') return emit(...args);
      const connection = watchSocket(args[1] as IoSocket, latest());
      connection.open();
      return connection.run(() => emit(...args));
    });
    for (const socket of namespace.sockets.values()) watchSocket(socket, options).open();
  });
}

function watchSocket(socket: IoSocket, options: CheckedMessageOptions): Connection {
  const connection = Connection.of(socket, options);
  watchOnce(socket, options, () => {
    const inMiddleware = new Set<Message>();
    let arriving: Message | undefined;
    let rejected: Message | undefined;

    wrapMethod(socket, 'onevent', ([packet], onevent) => {
      const [event, ...args] = (packet as { data?: unknown[] }).data ?? [];
      const name = typeof event === 'string' || typeof event === 'number' ? `${event}` : 'message';
      const message = (arriving = new Message(name, args, options, connection));
      const restore = followListeners(socket, '_anyListeners', message);
      try {
        return message.run(() => onevent(packet));
      } finally {
        restore();
        arriving = undefined;
      }
    });

    wrapMethod(socket, 'run', ([event, deliver], runMiddleware) => {
      const message = arriving;
      if (!message) return runMiddleware(event, deliver);
      message.hold();
      inMiddleware.add(message);
      if (inMiddleware.size > MOST_IN_MIDDLEWARE) abortOldest(inMiddleware, 1);

      const passed = (error: unknown): void => {
        // `deliver` emits on the next tick, so these two ticks come just before and after it.
        let restore: (() => void) | undefined;
        let held = false;
        atNextTick(() => {
          held = inMiddleware.delete(message);
          if (error) (rejected = message).fail(error);
          else if (!socket.connected) message.abort();
          else restore = followListeners(socket._events, (event as [string])[0], message);
        });
        (deliver as Listener)(error);
        atNextTick(() => {
          restore?.();
          rejected = undefined;
          if (held) message.release();
        });
      };
      try {
        return runMiddleware(event, (error: unknown) => message.within(() => passed(error)));
      } catch (error) {
        message.fail(error);
        if (inMiddleware.delete(message)) message.release();
        throw error;
      }
    });

    // This calls the callback of an `emit` when the client answers.
    wrapMethod(socket, 'onack', (args, onack) => connection.run(() => onack(...args)));

    wrapMethod(socket, 'emitReserved', (args, emit) => {
      if (args[0] === 'disconnect') {
        abortOldest(inMiddleware, Infinity);
        return connection.closeAfter({ reason: args[1] }, () => emit(...args));
      }
      return args[0] === 'error' && rejected ? emit(...args) : connection.run(() => emit(...args));
    });
  });
  return connection;
}

function atNextTick(step: () => void): void {
  process.nextTick(attempt, 'following a message', step);
}

function abortOldest(messages: Set<Message>, count: number): void {
  for (const message of messages) {
    if (count-- <= 0) return;
    messages.delete(message);
    message.abort();
  }
}
