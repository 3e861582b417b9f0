// Empties a worker thread's mailbox on the main thread.
import { setTimeout as delay } from 'node:timers/promises';
import { queueReporter } from '../handlers/queued.js';
import type { Mailbox } from '../output/mailbox.js';
import { WriteQueue } from '../output/queue.js';
import { completePolicy } from '../output/policy.js';
import { standardDevice } from '../output/replaced-write.js';
import type { Address } from '../output/threads.js';
import { ownLine } from '../runtime/faults.js';
import { eventReader } from './events.js';

/** The most bytes moved in one go, so that a busy worker cannot stall the main thread. */
const SLICE = 131_072;

export class MailboxReader {
  /** A mailbox holds either events for the pipeline, or lines for the queue of stdout or stderr. */
  private readonly readEvents: ((bytes: Buffer) => void) | undefined;
  private readonly queue: WriteQueue | undefined;
  /**
   * Whether the queue has the oldest line. That line stays in the mailbox until it is written,
   * because an empty mailbox tells the worker that it may write by itself again.
   */
  private inQueue = false;
  private workerEnded = false;
  /** Resolves once the worker has ended and all that it sent is passed on. */
  readonly done: Promise<void>;

  constructor(
    readonly mailbox: Mailbox,
    address: Address,
  ) {
    if (address === 'events') this.readEvents = eventReader('thread');
    else this.queue = relayTo(address);
    this.done = this.run();
  }

  /** Passes on up to `bytes`, and returns whether waiting would get more out. */
  move(bytes = SLICE): boolean {
    const { mailbox, queue } = this;
    for (let left = bytes; left > 0;) {
      if (queue && !queue.idle) return !queue.faulty;
      if (this.inQueue) mailbox.shift();
      this.inQueue = false;
      const record = mailbox.peek();
      if (!record) return false;
      left -= record.bytes.length;
      // A copy, and shifted first, because a handler may call `flush` and so come back here.
      const copy = Buffer.from(record.bytes);
      if (queue) this.inQueue = true;
      else mailbox.shift();
      queue?.push(copy, true, record.losses);
      this.readEvents?.(copy);
    }
    return mailbox.size > 0;
  }

  collect(): void {
    if (this.readEvents) this.move(this.mailbox.size);
  }

  /** Empties the mailbox, and returns how many logged lines are lost by that. */
  abandon(): number {
    const { mailbox } = this;
    let lost = 0;
    if (this.inQueue) mailbox.shift();
    this.inQueue = false;
    for (const remains = mailbox.mark(); remains(); mailbox.shift()) {
      lost += mailbox.peek()?.losses ?? 1;
    }
    return lost;
  }

  end(): void {
    this.workerEnded = true;
    this.mailbox.wake();
  }

  private async run(): Promise<void> {
    const { mailbox, queue } = this;
    // Not within the constructor's caller, who may be in the middle of the last flush.
    await Promise.resolve();
    while (!this.workerEnded || mailbox.size > 0) {
      await mailbox.filled();
      this.move();
      if (queue && !queue.idle) await queue.flush(false);
      else await delay(1, undefined, { ref: false });
    }
    await queue?.close();
  }
}

function relayTo(fd: 1 | 2): WriteQueue {
  const who = `a worker thread's ${fd === 1 ? 'stdout' : 'stderr'}`;
  return new WriteQueue(standardDevice(fd), completePolicy({}, ''), queueReporter(who, ownLine));
}
