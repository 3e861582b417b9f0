import { watchProcess } from '../bridges/process.js';
import { isRecord, refuse } from '../model/options.js';
import { type MessageOptions, readMessageOptions } from './options.js';
import { type IoNamespace, type IoServer, watchIoServer, watchNamespace } from './socket-io.js';
import { watchWsServer } from './ws.js';

export { log } from '../logger/logger.js';
export type { MessageOptions } from './options.js';

watchProcess();

/**
 * Logs one line for each message that reaches a `ws` server, a Socket.IO server or one of its
 * namespaces, and returns that server. It throws if the server or an option is wrong.
 */
export function logMessages<Server extends object, Socket = unknown>(
  server: Server,
  options?: MessageOptions<Socket>,
): Server {
  const checked = readMessageOptions(options, 'options');
  const parts: Record<string, unknown> = isRecord(server) ? server : {};
  if (typeof parts.handleUpgrade === 'function' && typeof parts.shouldHandle === 'function') {
    watchWsServer(server, checked);
  } else if (parts._nsps) {
    watchIoServer(server as unknown as IoServer, checked);
  } else if (
    isRecord(parts.server) &&
    parts.server._nsps &&
    typeof parts.run === 'function' &&
    !parts.nsp
  ) {
    watchNamespace(server as unknown as IoNamespace, checked);
  } else {
    const expected = 'a ws server, or a Socket.IO server or namespace';
    refuse('the server given to logMessages()', expected, server);
  }
  return server;
}
