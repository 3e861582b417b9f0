import { isMainThread } from 'node:worker_threads';
import { type Size, boolean, integer, oneOf, refuse, size } from '../model/options.js';

export interface QueueOptions {
  /** Write at the end of the event-loop turn. Faster, but SIGKILL or heap exhaustion loses it. */
  batch?: boolean | undefined;
  /** What a full queue does to a call: drop its line (the default), or make it wait. */
  overflow?: 'drop' | 'block' | undefined;
  /** Up to this many waiting bytes, every call tries to write at once. The default is 0. */
  directBytes?: Size | undefined;
  /** The default is 8 MB. */
  queueBytes?: Size | undefined;
  /** The part of the queue kept for `error` and above. The default is an eighth. */
  reserveBytes?: Size | undefined;
  /** Discarding ends when the queue has fallen to this. The default is half the unreserved part. */
  resumeBytes?: Size | undefined;
  /** Milliseconds between reports while discarding. The default is 30,000. */
  reportInterval?: number | undefined;
}

/** `QueueOptions`, checked and with the defaults filled in. */
export interface Policy {
  batch: boolean;
  overflow: 'drop' | 'block';
  directBytes: number;
  queueBytes: number;
  reserveBytes: number;
  resumeBytes: number;
  reportInterval: number;
}

export const QUEUE_OPTIONS = {
  batch: boolean,
  overflow: oneOf('drop', 'block'),
  directBytes: size(0),
  queueBytes: size(1),
  reserveBytes: size(0),
  resumeBytes: size(0),
  reportInterval: integer(1, 2 ** 31 - 1),
};

export function completePolicy(given: Partial<Policy>, path: string): Policy {
  // A worker can be stopped at any moment, with no chance to write its batch.
  const batch = given.batch === true && isMainThread;
  const { overflow = 'drop', directBytes = 0, reportInterval = 30_000 } = given;
  const { queueBytes = 8_000_000, reserveBytes = Math.floor(queueBytes / 8) } = given;
  const ordinaryBytes = queueBytes - reserveBytes;
  const { resumeBytes = Math.floor(ordinaryBytes / 2) } = given;
  if (ordinaryBytes <= 0) refuse(`${path}.reserveBytes`, 'less than queueBytes', reserveBytes);
  if (resumeBytes >= ordinaryBytes) {
    refuse(`${path}.resumeBytes`, 'less than queueBytes minus reserveBytes', resumeBytes);
  }
  return { batch, overflow, directBytes, queueBytes, reserveBytes, resumeBytes, reportInterval };
}
