// For CONNECT and for an upgrade, Node hands the listener a bare socket and makes no response.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { recordedRequest } from '@canonlog/core';
import { Hooks, recordAutomatically } from '@canonlog/core/internal';
import { BARE } from './bare.js';
import { requestOptions } from './options.js';

const STATUS_LINE = /^HTTP\/1\.[01] (\d{3})/;

/**
 * Writes the line when the listener sends its status, or when the socket closes without one. An
 * upgrade that is accepted has none, as its connection has lines of its own.
 */
export function followSocket(request: IncomingMessage, socket: Duplex): void {
  // A framework may still route the request itself, and must find it unrecorded.
  const standIn = Object.create(request) as IncomingMessage;
  const response = new (process.getBuiltinModule('node:http').ServerResponse)(standIn);
  const recorded = recordAutomatically(standIn, response, BARE, requestOptions());
  const hooks = new Hooks();

  function end(status: number | undefined): void {
    hooks.undo();
    const isOthers = recordedRequest(request) !== undefined;
    if (isOthers || status === 101) recorded.prefer({ skip: true });
    // Only a request that went well can be skipped.
    response.statusCode = isOthers ? 101 : (status ?? 200);
    response.emit(isOthers || status ? 'finish' : 'close');
  }

  function onWrite(_socket: unknown, [chunk]: unknown[]): void {
    const start = chunk instanceof Uint8Array ? Buffer.from(chunk.subarray(0, 12)) : chunk;
    if (typeof start !== 'string' && !Buffer.isBuffer(start)) return;
    end(Number(STATUS_LINE.exec(String(start))?.[1]) || 200);
  }
  hooks.before(socket, 'write', onWrite);
  hooks.before(socket, 'end', onWrite);
}
