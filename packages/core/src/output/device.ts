/** Where a queue's bytes go. No method may wait for a reader. */
export interface Device extends Turns {
  /**
   * The most bytes that the next write should have, given the size of the next line. The queue
   * offers whole lines up to that, and always at least one. It is not asked in the middle of a line.
   */
  room(lineBytes: number): number;
  /**
   * Returns how many bytes were taken: 0 when the reader is behind. Throws on a fault.
   * `losses` is given when the first line is a notice: it is how many lost lines that one counts.
   */
  write(buffer: Buffer, offset: number, length: number, losses?: number): number;
  /** Asked when a line is half written: whether that half is gone, so that it must start again. */
  lostPartialLine?(): boolean;
  /** Gives a device that has events of its own a way to tell its queue of them. */
  attach?(owner: DeviceOwner): void;
  /** Lines that were taken but still wait inside this thread. */
  undelivered?(): number;
  /** Resolves when what was taken has left the process, and with `fsync` has reached the disk. */
  flush?(fsync: boolean): Promise<void>;
  /** Whether a flush is waiting for the disk, and so shows no progress. */
  readonly busy?: boolean;
  /** The process is ending, and the queue has written what it could. It may be called again. */
  exit?(): void;
  close?(): void;
  /** Whether it makes room only while the event loop runs, so that blocking for it is useless. */
  readonly needsLoop?: boolean;
  readonly terminal?: boolean;
  /** Given by a device that shares its destination with others, so that they all take turns. */
  readonly turns?: Turns;
}

export interface Turns {
  /** The queues that must finish, in order, before any other writes here. Queues manage this. */
  holders?: readonly Writer[] | undefined;
}

/** A queue, as the other queues of its device see it. */
export interface Writer {
  drain(): void;
  /** Whether it waits for a fault to clear, rather than for a reader. */
  readonly faulty: boolean;
}

/** A queue as its device sees it. */
export interface DeviceOwner {
  /** Writes what waits, now. */
  drain(): void;
  flush(fsync: boolean): Promise<void>;
  /** A line that the device took will never arrive. `losses` is what came with it. */
  lose(losses: number | undefined, cause?: unknown): void;
}

/** Enough to make the cost of a system call negligible. */
export const LARGE_WRITE = 65_536;

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null | undefined)?.code;
}

/** A stream can fail with any value. */
export function causeOf(error: unknown): string {
  const message = (error as Partial<Error> | null | undefined)?.message ?? error;
  return typeof message === 'string' ? message : 'an unknown error';
}

/** What a device throws when no wait will bring its reader back. */
export function readerGone(message: string): Error {
  return Object.assign(new Error(message), { code: 'EPIPE' });
}

export function isReaderGone(error: unknown): boolean {
  return ['EPIPE', 'ECONNRESET', 'ENOTCONN', 'EBADF'].includes(errorCode(error) ?? '');
}
