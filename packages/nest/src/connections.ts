// The lines for a gateway's client as it comes and goes.
import type { EventEmitter } from 'node:events';
import { type Connection, attempt } from '@canonlog/core/internal';

/** `open` has each connection whose last line is still to be written. */
export function logConnection(
  connection: Connection,
  client: EventEmitter,
  open: Set<Connection>,
): void {
  const isSocketIo = 'nsp' in client;
  // Of another library's client, the end is unknown. Gateways that share a server share its clients.
  if ((!isSocketIo && !('terminate' in client)) || open.has(connection)) return;
  open.add(connection);
  connection.open();
  // ws gives a code and a reason, and Socket.IO a reason.
  client.once(isSocketIo ? 'disconnect' : 'close', (first: unknown, text?: Buffer) => {
    const details = isSocketIo
      ? { reason: first }
      : { code: first, reason: text?.toString() || undefined };
    // After each gateway's `handleDisconnect`, which may add to the line.
    queueMicrotask(() => {
      if (open.delete(connection)) attempt('ending a connection', () => connection.close(details));
    });
  });
}
