import { isMainThread } from 'node:worker_threads';
import type { Handler } from '../model/contracts.js';
import { type Reader, refuse } from '../model/options.js';
import { shared } from '../model/shared.js';
import type { Device } from '../output/device.js';
import { openParent } from './parent.js';
import { isLinked, mailboxDevice } from '../output/threads.js';
import { type OutputOptions, queuedHandler } from '../handlers/queued.js';

/** The parent's handlers have the formats. */
export type ForwardOptions = Omit<OutputOptions, 'format'>;

const noFormat: Reader<never> = (value, path) =>
  refuse(path, "absent, as the parent's handlers have the formats", value);

function openMainThread(): Device {
  if (isLinked()) return shared('forward', () => mailboxDevice('events'));
  throw new Error(
    'canonlog: forward() has no main thread to send to: import canonlog there before starting the worker',
  );
}

/**
 * Sends events to the parent's pipeline: from a worker thread to the main thread, and from a child
 * process to a parent that has `configure({ receive: true })`.
 */
export function forward(options?: ForwardOptions): Handler {
  return queuedHandler('forward', options, { format: noFormat }, () => ({
    open: isMainThread ? openParent : openMainThread,
    encode: (event) => JSON.stringify(event),
  }));
}
