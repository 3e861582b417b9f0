// A bounded queue in shared memory, from one worker thread to the main thread. What is in it
// outlives the worker, which can be stopped at any moment without running its `exit` listeners.

/** Bytes ever posted and ever taken, modulo 2^32. */
const POSTED = 0;
const TAKEN = 1;
const HEADER_BYTES = 8;

/** A power of two. Pages that are never used take no memory. */
const CAPACITY = 2 ** 23;

/** Each record starts with its length and its losses, at a multiple of this, so they never wrap. */
const PREFIX_BYTES = 8;

export const MAILBOX_BYTES = HEADER_BYTES + CAPACITY;

export interface MailboxRecord {
  readonly bytes: Buffer;
  /** As in `Device.write`. */
  readonly losses: number | undefined;
}

type WaitAsync = (cells: Int32Array, index: number, value: number) => { value: unknown };

export class Mailbox {
  private readonly counts: Int32Array;
  private readonly ring: Buffer;

  constructor(memory: SharedArrayBuffer) {
    this.counts = new Int32Array(memory, 0, 2);
    this.ring = Buffer.from(memory, HEADER_BYTES);
  }

  /** Bytes in use. */
  get size(): number {
    return (Atomics.load(this.counts, POSTED) - Atomics.load(this.counts, TAKEN)) | 0;
  }

  /** Returns a test of whether any of the records that are in it now is still there. */
  mark(): () => boolean {
    const posted = Atomics.load(this.counts, POSTED);
    return () => ((posted - Atomics.load(this.counts, TAKEN)) | 0) > 0;
  }

  /** Takes one line, or a piece of a huge one, and answers as `Device.write` does. */
  post(buffer: Buffer, offset: number, whole: number, losses: number | undefined): number {
    const { counts, ring } = this;
    const length = Math.min(whole, CAPACITY / 4);
    if (this.size + recordBytes(length) > CAPACITY) return 0;

    const at = Atomics.load(counts, POSTED) & (CAPACITY - 1);
    ring.writeInt32LE(length, at);
    ring.writeInt32LE(length < whole ? 0 : (losses ?? -1), at + 4);
    const untilWrap = buffer.copy(ring, at + PREFIX_BYTES, offset, offset + length);
    if (untilWrap < length) buffer.copy(ring, 0, offset + untilWrap, offset + length);
    Atomics.add(counts, POSTED, recordBytes(length));
    this.wake();
    return length;
  }

  /** The oldest record, which is valid until `shift`. */
  peek(): MailboxRecord | undefined {
    const { ring } = this;
    if (this.size === 0) return undefined;
    const at = Atomics.load(this.counts, TAKEN) & (CAPACITY - 1);
    const [start, losses] = [at + PREFIX_BYTES, ring.readInt32LE(at + 4)];
    const end = start + ring.readInt32LE(at);
    const first = ring.subarray(start, end);
    return {
      bytes: end <= CAPACITY ? first : Buffer.concat([first, ring.subarray(0, end - CAPACITY)]),
      losses: losses < 0 ? undefined : losses,
    };
  }

  shift(): void {
    const at = Atomics.load(this.counts, TAKEN) & (CAPACITY - 1);
    Atomics.add(this.counts, TAKEN, recordBytes(this.ring.readInt32LE(at)));
  }

  /** Resolves when it is not empty, or on `wake`. Waiting does not keep the process alive. */
  async filled(): Promise<void> {
    const { waitAsync } = Atomics as unknown as { waitAsync: WaitAsync };
    await waitAsync(this.counts, POSTED, Atomics.load(this.counts, TAKEN)).value;
  }

  wake(): void {
    Atomics.notify(this.counts, POSTED);
  }
}

function recordBytes(length: number): number {
  return PREFIX_BYTES + Math.ceil(length / PREFIX_BYTES) * PREFIX_BYTES;
}
