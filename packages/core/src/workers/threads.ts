// The main thread's side of its link to worker threads: it passes on what they hand over, and
// reports the lines that they had not written when they were stopped.
import {
  BroadcastChannel,
  type MessagePort,
  isMainThread,
  receiveMessageOnPort,
  setEnvironmentData,
} from 'node:worker_threads';
import { randomUUID } from '../model/node-modules.js';
import { type LineSource, lineSources } from '../output/ending.js';
import { Mailbox } from '../output/mailbox.js';
import { isWriteReplaced } from '../output/replaced-write.js';
import { guardSignals } from '../output/signals.js';
import { type Announcement, LINK_KEY, type Link, DRAINING, UNWRITTEN } from '../output/threads.js';
import { attempt, report } from '../runtime/faults.js';
import { MailboxReader } from './mailboxes.js';

/** Nothing is opened until a worker is started: that copies the data, and so calls the getter. */
export function offerLinkToWorkers(): void {
  if (!isMainThread) return;
  let workers: Workers | undefined;
  setEnvironmentData(LINK_KEY, {
    get channel() {
      return (workers ??= new Workers()).channel.name;
    },
    get replaced() {
      return ([1, 2] as const).filter(isWriteReplaced);
    },
  } satisfies Link);
}

class Workers implements LineSource {
  readonly channel = new BroadcastChannel(`canonlog ${randomUUID()}`).unref();
  /** With the id of the thread that each belongs to. */
  private readonly readers = new Map<MailboxReader, number>();
  /** By thread: shared counters of the lines that it has not written yet. */
  private readonly tallies = new Map<number, Int32Array>();

  constructor() {
    this.channel.onmessage = (event) => this.open((event as { data: Announcement }).data);
    // The workers of workers cause no event here, so their losses are reported when the process ends.
    process.on('worker', (worker) => {
      const { threadId } = worker;
      worker.prependOnceListener('exit', () => this.settle(threadId));
    });
    lineSources.add(this);
  }

  /** A running worker can hand over a line at any moment. */
  get idle(): boolean {
    return this.readers.size === 0 && this.tallies.size === 0;
  }

  collect(): void {
    this.readAnnouncements();
    for (const reader of this.readers.keys()) reader.collect();
  }

  hurry(): boolean {
    this.readAnnouncements();
    // Asked first: a worker that has nothing left by now has put it all in its mailbox.
    const sending = [...this.tallies.values()].some((tally) => Atomics.load(tally, DRAINING) > 0);
    return [...this.readers.keys()].filter((reader) => reader.move()).length > 0 || sending;
  }

  abandon(): void {
    // The tallies come first, since emptying a mailbox lets its worker hand over more.
    for (const thread of this.tallies.keys()) this.settleTally(thread);
    for (const [reader, thread] of this.readers) reportLoss(thread, reader.abandon());
  }

  private readAnnouncements(): void {
    const port = this.channel as unknown as MessagePort;
    // Deno cannot read such a channel at once, and throws. There the listener has to do.
    for (let next; (next = attempt(undefined, () => receiveMessageOnPort(port)));)
      this.open(next.message as Announcement);
  }

  private open({ thread, purpose, memory }: Announcement): void {
    guardSignals();
    if (purpose === 'tally') return void this.tallies.set(thread, new Int32Array(memory));
    const reader = new MailboxReader(new Mailbox(memory), purpose);
    this.readers.set(reader, thread);
    void reader.done.then(() => this.readers.delete(reader));
  }

  private settle(thread: number): void {
    this.readAnnouncements();
    this.settleTally(thread);
    for (const [reader, owner] of this.readers) if (owner === thread) reader.end();
  }

  private settleTally(thread: number): void {
    const tally = this.tallies.get(thread);
    this.tallies.delete(thread);
    if (tally) reportLoss(thread, Atomics.load(tally, UNWRITTEN));
  }
}

function reportLoss(thread: number, dropped: number): void {
  if (dropped <= 0) return;
  report(`worker thread ${thread}: ${dropped} lines could not be written`, { dropped });
}
