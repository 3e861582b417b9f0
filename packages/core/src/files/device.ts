import { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
import { type Device, type Turns, LARGE_WRITE } from '../output/device.js';
import { ending } from '../output/ending.js';
import { reportLimited, reportOnce } from '../runtime/faults.js';
import type { LiveFile } from './live-file.js';
import { type Period, nextBoundary } from './period.js';
import type { Rotator } from './rotator.js';
import { isRefused } from './sync.js';

export interface FilePolicy {
  mode: number | undefined;
  /** Infinity for no limit. */
  maxBytes: number;
  rotate: Period | undefined;
  maxFiles: number;
  compress: boolean;
  checkInterval: number;
  fsyncInterval: number;
}

/** What the handlers of one path have in common, so that they agree on its size and take turns. */
export interface SharedFile extends Turns {
  readonly live: LiveFile;
  readonly rotator: Rotator;
}

/** A write looks at the path if nobody has for this many milliseconds. */
const WRITE_CHECK = 2;
const ROTATION_RETRY = 1000;
const LONGER_THAN_A_DAY = 27 * 3_600_000;

const SYNC_REFUSED =
  "Node's permission model refuses fsync, so a power cut can lose the last lines of log files; fsyncInterval: 0 accepts that";

export function rotates({ maxBytes, rotate }: FilePolicy): boolean {
  return maxBytes !== Infinity || rotate !== undefined;
}

/** One handler's device for a regular file: decides when to check it, rotate it and sync it. */
export class FileDevice implements Device {
  private readonly live: LiveFile;
  private readonly rotator: Rotator;
  private readonly timers: NodeJS.Timeout[] = [];
  private checkedAt = 0;
  private rotationFailedAt = 0;
  private period = { end: 0, over: false };
  /** The file's count of disturbances at our last write. */
  private disturbances = 0;
  private syncing = false;
  private flushes = 0;

  constructor(
    private readonly file: SharedFile,
    private readonly policy: FilePolicy,
    private readonly release: () => void,
  ) {
    this.live = file.live;
    this.rotator = file.rotator;
    if (rotates(policy)) this.rotator.join();
    if (policy.compress) this.rotator.compress();
    this.timers.push(setInterval(() => this.checkInBackground(), policy.checkInterval).unref());
    if (policy.fsyncInterval > 0) {
      this.timers.push(setInterval(() => this.syncInBackground(), policy.fsyncInterval).unref());
    }
  }

  get turns(): Turns {
    return this.file;
  }

  room(lineBytes: number): number {
    const { live, policy } = this;
    const now = Date.now();
    // Differences are absolute because the clock can be set back.
    if (Math.abs(now - this.checkedAt) >= WRITE_CHECK) this.check(now);
    if (live.torn) live.endTornLine();
    if (policy.rotate) this.watchPeriod(policy.rotate, now);
    if (this.isDue(lineBytes)) this.rotate(lineBytes, now);
    live.writtenAt = now;
    return Math.min(policy.maxBytes - live.size, LARGE_WRITE);
  }

  write(buffer: Buffer, offset: number, length: number): number {
    this.disturbances = this.live.disturbances;
    return this.live.write(buffer, offset, length);
  }

  lostPartialLine(): boolean {
    this.check(Date.now());
    return this.live.disturbances !== this.disturbances;
  }

  get busy(): boolean {
    return this.flushes > 0;
  }

  async flush(fsync: boolean): Promise<void> {
    this.flushes++;
    try {
      await Promise.all([fsync && this.syncForFlush(), this.waitForCompression()]);
    } finally {
      this.flushes--;
    }
  }

  exit(): void {
    this.rotator.exit();
  }

  close(): void {
    this.timers.forEach((timer) => clearInterval(timer));
    if (this.policy.fsyncInterval > 0) this.syncInBackground();
    if (rotates(this.policy)) this.rotator.leave();
    this.release();
  }

  /** If it throws, the next write checks again, so that nothing goes into a deleted file. */
  private check(now: number): boolean {
    this.checkedAt = 0;
    const atPath = this.live.follow(this.policy.mode, now);
    this.checkedAt = now;
    return atPath;
  }

  private checkInBackground(): void {
    try {
      this.check(Date.now());
    } catch {
      // The next write meets the same fault, and its queue reports it.
    }
  }

  private watchPeriod(period: Period, now: number): void {
    // A clock set back by seconds keeps its period. One set back by days starts another.
    if (now < this.period.end && this.period.end - now < LONGER_THAN_A_DAY) return;
    const over = this.period.over || now >= nextBoundary(period, this.live.writtenAt);
    this.period = { end: nextBoundary(period, now), over };
  }

  private isDue(lineBytes: number): boolean {
    const { size } = this.live;
    if (size === 0) this.period.over = false;
    return this.period.over || (size > 0 && size + lineBytes > this.policy.maxBytes);
  }

  private rotate(lineBytes: number, now: number): void {
    const { live, policy, rotator } = this;
    if (Math.abs(now - this.rotationFailedAt) < ROTATION_RETRY || !live.regular) return;
    // What is at the path now may be a new or a truncated file, which is not due.
    if (!this.check(now) || !this.isDue(lineBytes)) return;
    try {
      rotator.archive(policy.maxFiles);
    } catch (error) {
      // Passing the limit is better than losing lines.
      this.rotationFailedAt = now;
      const cause = (error as Error).message;
      return reportLimited(`${live.path} rotate`, `cannot rotate ${live.path}: ${cause}`);
    }
    this.period.over = false;
    this.checkedAt = 0;
    live.reopen(policy.mode);
    this.checkedAt = now;
    if (policy.compress) rotator.compress();
  }

  /** With a time limit: the lines are safe without it, and new archives could prolong it for ever. */
  private async waitForCompression(): Promise<void> {
    const { compressing } = this.rotator;
    if (!compressing) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, ending.timeout);
      void compressing.then(resolve).then(() => clearTimeout(timer));
    });
  }

  private sync(): Promise<unknown> {
    return Promise.all([this.live.sync(), this.rotator.sync()]);
  }

  private async syncForFlush(): Promise<void> {
    const { live } = this;
    const failure = await this.sync().then(
      () => live.syncFailure,
      (error: unknown) => error,
    );
    live.syncFailure = isRefused(failure) ? failure : undefined;
    if (failure !== undefined) throw failure;
  }

  private syncInBackground(): void {
    if (this.syncing || isRefused(this.live.syncFailure)) return;
    this.syncing = true;
    const { path } = this.live;
    void this.sync()
      .catch((error: unknown) => {
        this.live.syncFailure = error;
        if (isRefused(error)) reportOnce(SYNC_REFUSED);
        else reportLimited(`${path} sync`, `cannot sync ${path} to the disk`, error);
      })
      .finally(() => (this.syncing = false));
  }
}
