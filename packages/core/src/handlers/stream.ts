import type { Writable } from 'node:stream';
import { isMainThread } from 'node:worker_threads';
import type { Handler } from '../model/contracts.js';
import { isRecord, refuse } from '../model/options.js';
import { StreamDevice } from './stream-device.js';
import { type OutputOptions, queuedHandler } from './queued.js';
import { stderr, stdout } from './stdio.js';

function readWritable(value: unknown): Writable {
  const isStream = isRecord(value) && typeof value.on === 'function';
  return isStream && typeof value.write === 'function' && typeof value.writableLength === 'number'
    ? (value as unknown as Writable)
    : refuse("stream()'s first argument", "a writable stream of Node's", value);
}

/** Writes each line to a stream, as one string. It never ends the stream. */
export function stream(writable: NodeJS.WritableStream, options?: OutputOptions): Handler {
  const target = readWritable(writable);

  // Merely reading `process.stdout` changes its descriptor, so other streams are ruled out first.
  const { fd, isTTY } = target as { fd?: unknown; isTTY?: unknown };
  if ((fd === 1 || !isMainThread) && target === process.stdout) return stdout(options);
  if ((fd === 2 || !isMainThread) && target === process.stderr) return stderr(options);

  return queuedHandler('stream', options, {}, ({ overflow }) => {
    if (overflow === 'block') {
      throw new TypeError(
        "canonlog: stream().overflow cannot be 'block': a stream makes room only while the event loop runs, so the wait would never end; use file(), stdout() or stderr()",
      );
    }
    return { terminal: isTTY === true, open: (host) => new StreamDevice(target, host.isolate) };
  });
}
