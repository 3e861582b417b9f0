import type { Handler } from '@canonlog/core';
import { queuedHandler } from '@canonlog/core/internal';
import { entryFields } from './entry.js';
import { JOURNALD_OPTIONS, type JournaldOptions } from './options.js';
import { toDatagram } from './protocol.js';
import { type JournalSocket, openSocket } from './socket.js';

export type { JournaldOptions } from './options.js';

/** Sends events to journald as entries with fields, over its native protocol. */
export function journald(options?: JournaldOptions): Handler {
  return queuedHandler('journald', options, JOURNALD_OPTIONS, (checked) => {
    const { socket: path = '/run/systemd/journal/socket', fields, identifier } = checked;
    const fieldsOf = entryFields(fields, identifier);
    // Nothing is encoded before `open`.
    let socket: JournalSocket;
    return {
      target: path,
      open: () => (socket = openSocket(path)),
      encode: (event, line) => toDatagram(fieldsOf(event, line), socket.largestDatagram),
    };
  });
}
