// A child process's side of the socket to its parent, whose side is `children.ts`.
// The child writes events, one a line. The parent writes one byte, when it is about to end.
import type { Socket } from 'node:net';
import { statPath } from '../model/file-stats.js';
import { shared } from '../model/shared.js';
import {
  type Device,
  LARGE_WRITE,
  type DeviceOwner,
  type Turns,
  errorCode,
  readerGone,
} from '../output/device.js';
import { tryWrite } from '../output/stdio.js';

export const ADDRESS_VARIABLE = 'CANONLOG_PARENT';

/** Read before this process can replace the variable with an address of its own. */
export const inherited = shared('parent', () => ({ address: process.env[ADDRESS_VARIABLE] }));

/** Node has no public way to use a socket synchronously, which the end of a process needs. */
export function descriptorOf(socket: Socket): number | undefined {
  const fd = (socket as { _handle?: { fd?: number } | null })._handle?.fd;
  return fd !== undefined && fd >= 0 && !socket.destroyed ? fd : undefined;
}

interface Connection extends Turns {
  readonly socket: Socket;
  readonly owners: Set<DeviceOwner>;
  error: unknown;
}

/** One connection for the life of the process, which keeps the order when a handler is replaced. */
export function openParent(): Device {
  const connection = shared('parent connection', connectToParent);
  let owner: DeviceOwner;
  return {
    turns: connection,
    attach: (attached) => void connection.owners.add((owner = attached)),
    close: () => void connection.owners.delete(owner),
    room: () => LARGE_WRITE,
    write(buffer, offset, length) {
      const fd = descriptorOf(connection.socket);
      if (fd !== undefined) return tryWrite(fd, buffer, offset, length);
      throw readerGone(errorCode(connection.error) ?? 'the parent has stopped receiving');
    },
  };
}

function connectToParent(): Connection {
  const { address } = inherited;
  if (!address || !statPath(address)) {
    throw new Error(
      `canonlog: forward() has no parent to send to: the parent must call configure({ receive: true }) before it starts this process, and pass on ${ADDRESS_VARIABLE}`,
    );
  }
  // A local socket connects during this call, and takes bytes before the parent has accepted it.
  const socket = process.getBuiltinModule('node:net').connect(address).unref();
  const connection: Connection = { socket, owners: new Set(), error: undefined };
  socket.on('error', (error) => (connection.error = error));
  // The parent reads until we hang up, so no line is lost between its last read and its exit.
  socket.on('data', () => {
    const flushed = [...connection.owners].map((owner) => owner.flush(false));
    void Promise.allSettled(flushed).then(() => socket.destroy());
  });
  return connection;
}
