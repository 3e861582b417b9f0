/** Where an outlet's bytes go. No method may wait for a reader. */
export interface Device {
  /**
   * The most bytes that the next write should have, given the size of the next line. The outlet
   * offers whole lines up to that, and always at least one.
   */
  room(lineBytes: number): number;
  /** Returns how many bytes were taken: 0 when the reader is behind. Throws on a fault. */
  write(buffer: Buffer, offset: number, length: number): number;
  /** Asked when a line is half written: whether that half is gone, so that it must start again. */
  lostPartialLine?(): boolean;
  /** Lines that were taken but still wait inside this process. */
  undelivered?(): number;
  /** Resolves when what was taken has left the process, and with `fsync` has reached the disk. */
  flush?(fsync: boolean): Promise<void>;
  /** The process is ending, and the outlet has written what it could. */
  exit?(): void;
  close?(): void;
  /** The outlet that must finish before any other may write here. Outlets manage this. */
  holder?: { drain(): void } | undefined;
}

/** Enough to make the cost of a system call negligible. */
export const LARGE_WRITE = 65_536;

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null | undefined)?.code;
}
