import type { Handler } from '@canonlog/core';
import { queuedHandler } from '@canonlog/core/internal';
import { entryFields } from './entry.js';
import { type JournaldOptions, readOptions } from './options.js';
import { toDatagram } from './protocol.js';
import { type JournalSocket, openSocket } from './socket.js';

export type { JournaldOptions } from './options.js';

/** Sends events to journald as entries with fields, over its native protocol. */
export function journald(options?: JournaldOptions): Handler {
  const checked = readOptions(options, 'journald()');
  const { socket: path = '/run/systemd/journal/socket', fields, identifier, ...output } = checked;
  const fieldsOf = entryFields(fields, identifier);
  // Nothing is encoded before `open`.
  let socket: JournalSocket;

  return queuedHandler(
    {
      type: 'journald',
      target: path,
      open: () => (socket = openSocket(path)),
      encode: (event, line) => toDatagram(fieldsOf(event, line), socket.largestDatagram),
    },
    output,
  );
}
