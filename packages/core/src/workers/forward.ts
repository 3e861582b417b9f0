import { isMainThread } from 'node:worker_threads';
import type { Handler } from '../model/contracts.js';
import { options as readOptions } from '../model/options.js';
import { shared } from '../model/shared.js';
import type { Device } from '../output/device.js';
import { openParent } from './parent.js';
import { isLinked, mailboxDevice } from '../output/threads.js';
import { OUTPUT_OPTIONS, type OutputOptions, queuedHandler } from '../handlers/queued.js';

/** The parent's handlers have the formats. */
export type ForwardOptions = Omit<OutputOptions, 'format'>;

const { format: _format, ...FORWARD_OPTIONS } = OUTPUT_OPTIONS;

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
  return queuedHandler(
    {
      type: 'forward',
      open: isMainThread ? openParent : openMainThread,
      encode: (event) => JSON.stringify(event),
    },
    readOptions(FORWARD_OPTIONS)(options, 'forward()'),
  );
}
