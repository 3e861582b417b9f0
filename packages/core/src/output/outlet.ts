import { performance } from 'node:perf_hooks';
import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import type { HandlerStats } from '../model/contracts.js';
import type { Fields } from '../model/event.js';
import { Backlog, type Line } from './backlog.js';
import { type Device, LARGE_WRITE, errorCode } from './device.js';
import { type Unfinished, ending, finish, guardSignals, listenForExit, sleep } from './ending.js';

export interface Policy {
  batch: boolean;
  overflow: 'drop' | 'block';
  /** Up to this many waiting bytes, every call tries to write at once. */
  directBytes: number;
  queueBytes: number;
  /** The part of the queue that only `error` and above may use. */
  reserveBytes: number;
  /** Discarding ends when the queue has fallen to this. */
  resumeBytes: number;
  reportInterval: number;
}

/** How an outlet tells of its trouble. */
export interface Voice {
  /** A line to go among the outlet's own. */
  line(message: string, fields: Fields): Line;
  /** A report elsewhere, for when the outlet's own lines are not being read. */
  report(message: string, topic: string): void;
  /** The last report: lines that are lost, and that no line of the outlet's own has counted. */
  reportLoss(dropped: number): void;
}

const SHORTEST_RETRY = 0.25;
const LONGEST_RETRY = 50;

/** Faults that no wait will mend: the reader has gone. */
const READER_GONE = new Set(['EPIPE', 'ECONNRESET', 'ENOTCONN', 'EBADF', 'ERR_STREAM_DESTROYED']);

/** The queue and the overload policy in front of a device. Every line ends up in one count. */
export class Outlet implements Unfinished {
  private readonly backlog = new Backlog();
  private accepted = 0;
  private dropped = 0;
  private failed = 0;
  /** Lost lines that no notice has counted yet. */
  private unreported = 0;
  /** Our own lines in the backlog: their place in it, and the losses that each one counts. */
  private notices: { place: number; losses: number }[] = [];
  private waiters: { place: number; resolve: () => void }[] = [];

  /** Set while the device refuses bytes. */
  private retry: { at: number; timer: NodeJS.Timeout } | undefined;
  private retryDelay = SHORTEST_RETRY;
  private faulty = false;
  /** Set while discarding: the periodic check. */
  private discarding: NodeJS.Timeout | undefined;
  private batchScheduled = false;
  private draining = false;
  private closing = false;

  constructor(
    private readonly device: Device,
    private readonly policy: Policy,
    private readonly voice: Voice,
  ) {
    ending.outlets.add(this);
    listenForExit();
  }

  /** `urgent` is for `error` and above: such a line is never batched, and may use the reserve. */
  push(line: Line, urgent: boolean): void {
    const { backlog, policy } = this;
    if (this.retry) {
      // A loop that logs without yielding would otherwise never see the reader catch up.
      if (backlog.bytes <= policy.directBytes || performance.now() >= this.retry.at) this.drain();
      if (!this.admits(line, urgent)) return this.discard();
    }
    backlog.add(line);
    this.accepted++;

    if (ending.deadline !== undefined) finish();
    else if (this.retry) return;
    else if (policy.batch && !urgent && !this.batchIsFull()) this.scheduleBatch();
    else this.drain();
  }

  /** Writes until the backlog is empty or the device refuses. */
  drain(): void {
    const { backlog, device } = this;
    if (this.draining) return;
    this.draining = true;
    const before = backlog.removed;
    try {
      if (device.holder !== this) device.holder?.drain();
      while (backlog.bytes > 0 && (device.holder ?? this) === this && backlog.writeTo(device)) {
        this.retryDelay = SHORTEST_RETRY;
        if (this.faulty || this.discarding) this.recover();
      }
    } catch (error) {
      this.fault(error);
    }
    // Another outlet must neither split our line nor overtake the handler that it replaces.
    if ((device.holder ?? this) === this) {
      device.holder = backlog.bytes > 0 && (backlog.midLine || this.closing) ? this : undefined;
    }
    if (backlog.bytes > 0 || this.retry) this.scheduleRetry();
    this.draining = false;
    if (backlog.removed > before) this.settle();
  }

  /** Resolves when every line pushed so far is written, or counted as lost. */
  async flush(fsync: boolean): Promise<void> {
    if (this.unreported > 0 && !this.faulty) this.notice('lines were dropped');
    this.drain();
    const place = this.backlog.added;
    if (this.backlog.removed < place) {
      await new Promise<void>((resolve) => this.waiters.push({ place, resolve }));
    }
    await this.device.flush?.(fsync);
  }

  /** Takes no more lines, but goes on writing those that wait, and only then lets the device go. */
  close(): Promise<void> {
    this.closing = true;
    const flushed = this.flush(false);
    this.settle();
    return flushed;
  }

  stats(): HandlerStats {
    const { backlog, dropped, failed } = this;
    const queued = backlog.added - backlog.removed - this.notices.length;
    const queueing = this.retry && backlog.bytes > this.policy.directBytes;
    const mode = this.discarding ? 'discard' : queueing ? 'queue' : 'direct';
    return { written: this.accepted - queued - failed, queued, dropped, failed, mode };
  }

  hurry(): boolean {
    this.drain();
    return this.backlog.bytes > 0 && !this.faulty;
  }

  abandon(): void {
    this.loseBacklog();
    const dropped = this.unreported + (this.device.undelivered?.() ?? 0);
    this.unreported = 0;
    this.device.exit?.();
    if (dropped > 0) this.voice.reportLoss(dropped);
  }

  private admits(line: Line, urgent: boolean): boolean {
    const { backlog, policy } = this;
    if (this.discarding && !urgent) return false;
    const blocks = policy.overflow === 'block';
    const capacity = policy.queueBytes - (urgent || blocks ? 0 : policy.reserveBytes);
    const most = Math.max(capacity - Buffer.byteLength(line) - 1, 0);
    // Only a slow reader is waited for: a full disk may stay full for ever.
    while (blocks && backlog.bytes > most && !this.draining && this.hurry()) {
      if (backlog.bytes > most) sleep(1);
    }
    return backlog.bytes <= most;
  }

  private discard(): void {
    if (!this.discarding) {
      this.announce('the queue is full, so lines are being dropped', 'full');
      this.discarding = setInterval(() => {
        this.announce(`lines are still being dropped, ${this.dropped} so far`, 'still full');
      }, this.policy.reportInterval).unref();
    }
    this.dropped++;
    this.unreported++;
  }

  private announce(message: string, topic: string): void {
    this.voice.report(message, topic);
    // Notices may pass the queue's limit, but not without end; the count waits for a later one.
    if (this.backlog.bytes < this.policy.queueBytes + LARGE_WRITE) this.notice(message);
  }

  private notice(message: string): void {
    const losses = this.unreported;
    this.backlog.add(this.voice.line(message, losses > 0 ? { dropped: losses } : {}));
    this.notices.push({ place: this.backlog.added, losses });
    this.unreported = 0;
  }

  /** The device took bytes again. A device that stops within a line has not recovered. */
  private recover(): void {
    if (this.backlog.midLine) return;
    this.faulty = false;
    if (this.discarding && this.backlog.bytes > this.policy.resumeBytes) return;
    if (this.discarding || this.unreported > 0) this.notice('lines are no longer being dropped');
    clearInterval(this.discarding);
    this.discarding = undefined;
  }

  private fault(error: unknown): void {
    const gone = READER_GONE.has(errorCode(error) ?? '');
    if (gone) this.loseBacklog();
    if (this.faulty) return;
    this.faulty = true;
    const cause = error instanceof Error ? error.message : (errorCode(error) ?? 'unknown error');
    const outcome = gone ? 'lines are counted as lost' : 'lines wait in the queue';
    this.voice.report(`cannot write (${cause}); ${outcome} until that clears`, 'fault');
  }

  private loseBacklog(): void {
    this.forgetWrittenNotices();
    const { queued } = this.stats();
    this.failed += queued;
    this.unreported += this.notices.reduce((sum, { losses }) => sum + losses, queued);
    this.notices = [];
    this.backlog.clear();
    clearInterval(this.discarding);
    this.discarding = undefined;
  }

  private forgetWrittenNotices(): void {
    while ((this.notices[0]?.place ?? Infinity) <= this.backlog.removed) this.notices.shift();
  }

  private settle(): void {
    const { backlog, waiters } = this;
    this.forgetWrittenNotices();
    while ((waiters[0]?.place ?? Infinity) <= backlog.removed) waiters.shift()?.resolve();
    if (this.closing && backlog.bytes === 0 && ending.outlets.delete(this)) {
      if (this.unreported > 0) this.voice.reportLoss(this.unreported);
      this.device.close?.();
    }
  }

  private scheduleRetry(): void {
    clearTimeout(this.retry?.timer);
    this.retry = undefined;
    if (this.backlog.bytes === 0) return;
    const timer = setTimeout(() => this.drain(), Math.ceil(this.retryDelay)).unref();
    this.retry = { at: performance.now() + this.retryDelay, timer };
    this.retryDelay = Math.min(this.retryDelay * 2, LONGEST_RETRY);
    guardSignals();
  }

  /** Half a buffer, so that a batch and the line that completes it never need a second one. */
  private batchIsFull(): boolean {
    return this.backlog.bytes * 2 >= Math.min(LARGE_WRITE, this.policy.queueBytes);
  }

  private scheduleBatch(): void {
    if (this.batchScheduled) return;
    this.batchScheduled = true;
    guardSignals();
    setImmediate(() => {
      this.batchScheduled = false;
      this.drain();
    });
  }
}
