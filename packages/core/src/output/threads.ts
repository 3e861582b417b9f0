// A worker thread's side of its link to the main thread, whose side is `workers/threads.ts`.
import { setTimeout as delay } from 'node:timers/promises';
import { BroadcastChannel, getEnvironmentData, isMainThread, threadId } from 'node:worker_threads';
import { shared } from '../model/shared.js';
import type { Device } from './device.js';
import { MAILBOX_BYTES, Mailbox } from './mailbox.js';

/** Under this key, a main thread with core loaded gives its workers a `Link`. */
export const LINK_KEY = '@canonlog/core.threads.v1';

/** A descriptor to write lines to, or the main thread's pipeline. */
export type Address = 1 | 2 | 'events';

/** All that the channel carries: each piece of shared memory, once. */
export interface Announcement {
  readonly thread: number;
  readonly purpose: Address | 'tally';
  readonly memory: SharedArrayBuffer;
}

/** A tally is two shared counters: lines neither written nor reported, and queues that wait for a reader. */
export const UNWRITTEN = 0;
export const DRAINING = 1;

export interface Link {
  readonly channel: string;
  /** The descriptors whose `write` is replaced on the main thread, which alone can call that. */
  readonly replaced?: readonly (1 | 2)[];
}

export function mainThreadLink(): Link | undefined {
  return isMainThread ? undefined : (getEnvironmentData(LINK_KEY) as Link | undefined);
}

/** Whether this is a worker thread that the main thread will help. */
export function isLinked(): boolean {
  return mainThreadLink() !== undefined;
}

function shareWithMain(purpose: Announcement['purpose'], bytes: number): SharedArrayBuffer {
  return shared(`thread memory.${purpose}`, () => {
    const memory = new SharedArrayBuffer(bytes);
    // Closed at once, because an open channel collects what every other worker posts.
    const channel = new BroadcastChannel((mainThreadLink() as Link).channel);
    channel.postMessage({ thread: threadId, purpose, memory } satisfies Announcement);
    channel.close();
    return memory;
  });
}

/** Hands lines to the main thread, through a mailbox that is made for the first one. */
export function mailboxDevice(address: Address): Device & { readonly empty: boolean } {
  let mailbox: Mailbox | undefined;
  return {
    get empty() {
      return !mailbox?.size;
    },
    room: () => 0,
    write(buffer, offset, length, losses) {
      mailbox ??= new Mailbox(shareWithMain(address, MAILBOX_BYTES));
      return mailbox.post(buffer, offset, length, losses);
    },
    async flush() {
      const mark = mailbox?.mark();
      while (mark?.()) await delay(2, undefined, { ref: false });
    },
  };
}

/**
 * Lets a queue tell the main thread how many lines would be lost if this worker were stopped now.
 * Undefined on the main thread.
 */
export function openTally(): ((unwritten: number, moving: boolean) => void) | undefined {
  if (!isLinked()) return undefined;
  let cells: Int32Array | undefined;
  const told = { unwritten: 0, moving: false };
  return (unwritten, moving) => {
    if (unwritten === told.unwritten && moving === told.moving) return;
    cells ??= new Int32Array(shareWithMain('tally', 8));
    Atomics.add(cells, UNWRITTEN, unwritten - told.unwritten);
    Atomics.add(cells, DRAINING, Number(moving) - Number(told.moving));
    told.unwritten = unwritten;
    told.moving = moving;
  };
}
