import { performance } from 'node:perf_hooks';
import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import type { HandlerStats } from '../model/contracts.js';
import type { Fields } from '../model/event.js';
import { Backlog, type Line } from './backlog.js';
import {
  type Device,
  type Turns,
  type Writer,
  LARGE_WRITE,
  type DeviceOwner,
  causeOf,
  isReaderGone,
} from './device.js';
import {
  type PendingLines,
  ending,
  pendingOutputs,
  finishAgain,
  listenForExit,
  sleep,
} from './ending.js';
import type { Policy } from './policy.js';
import { guardSignals } from './signals.js';
import { openTally } from './threads.js';
import { holdDevice, writerAhead } from './turns.js';

/** How a queue reports dropped lines and faults. */
export interface Reporter {
  /** Formats a notice, which is written among the queue's other lines. */
  line(message: string, fields: Fields): Line;
  /** Reports on stderr, since the queue's own lines may not be getting out. */
  report(message: string, topic: string): void;
  /** Reports the lost lines that no notice has counted, when the queue closes. */
  reportLoss(dropped: number): void;
}

const SHORTEST_RETRY = 0.25;
const LONGEST_RETRY = 50;

/** The queue and the overload policy in front of a device. Every line ends up in one count. */
export class WriteQueue implements PendingLines, Writer, DeviceOwner {
  faulty = false;

  private readonly backlog = new Backlog();
  private readonly turns: Turns;
  private readonly tally = openTally();
  private accepted = 0;
  private dropped = 0;
  private failed = 0;
  /** Lost lines that no notice has counted yet. */
  private unreported = 0;
  private waiters: { place: number; resolve: () => void; awaitsNotice: boolean }[] = [];

  /** Set while the device refuses bytes. */
  private retry: { at: number; timer: NodeJS.Timeout } | undefined;
  private retryDelay = SHORTEST_RETRY;
  /** Set while discarding: the periodic check. */
  private discarding: NodeJS.Timeout | undefined;
  private batchScheduled = false;
  private draining = false;
  private closing = false;

  constructor(
    private readonly device: Device,
    private readonly policy: Policy,
    private readonly reporter: Reporter,
  ) {
    this.turns = device.turns ?? device;
    device.attach?.(this);
    pendingOutputs.add(this);
    listenForExit();
  }

  /**
   * `urgent` is for `error` and above: such a line is never batched, and may use the reserve.
   * `losses` is for another queue's notice that passes through this one.
   */
  push(line: Line, urgent: boolean, losses?: number): void {
    const { backlog, policy } = this;
    // A loop that logs without yielding would otherwise never see the reader catch up.
    if (this.retry && (backlog.bytes <= policy.directBytes || performance.now() >= this.retry.at)) {
      this.drain();
    }
    if (this.retry && !this.admits(line, urgent)) return this.discard();
    backlog.add(line, losses);
    if (losses === undefined) this.accepted++;

    if (ending.over) finishAgain(this);
    else if (this.retry) this.updateTally();
    else if (policy.batch && !urgent && !this.batchIsFull()) this.scheduleBatch();
    else this.drain();
  }

  /** Writes until the backlog is empty or the device refuses. */
  drain(): void {
    const { backlog, device } = this;
    if (this.draining) return;
    this.draining = true;
    try {
      const ahead = writerAhead(this.turns, this);
      if (ahead) this.faulty = ahead.faulty;
      while (!ahead && backlog.bytes > 0 && backlog.writeTo(device)) {
        this.retryDelay = SHORTEST_RETRY;
        if (this.faulty || this.discarding || this.unreported > 0) this.recover();
        this.updateTally();
      }
    } catch (error) {
      const gone = isReaderGone(error);
      if (gone) this.loseBacklog();
      this.fault(error, gone);
    } finally {
      this.draining = false;
    }
    // Another queue must neither split our line nor overtake the handler that it replaces.
    holdDevice(this.turns, this, backlog.bytes > 0 && (backlog.midLine || this.closing));
    if (backlog.bytes > 0 || this.retry) this.scheduleRetry();
    this.settle();
  }

  /** Resolves when every line pushed so far is written, or counted as lost. */
  async flush(fsync: boolean): Promise<void> {
    if (this.unreported > 0 && !this.faulty) this.noticeIfRoom('lines were dropped');
    const place = this.backlog.added;
    const awaitsNotice = this.discarding !== undefined || this.unreported > 0;
    const written = new Promise<void>((resolve) =>
      this.waiters.push({ place, resolve, awaitsNotice }),
    );
    this.drain();
    // Without a pause if possible, so that the device is flushed before it is closed.
    if (this.waiters.length > 0) await written;
    await this.device.flush?.(fsync);
  }

  /** Takes no more lines, but goes on writing those that wait, and only then lets the device go. */
  close(): Promise<void> {
    const flushed = this.flush(false);
    this.closing = true;
    this.drain();
    return flushed;
  }

  stats(): HandlerStats {
    const { dropped, failed, queued } = this;
    const queueing = this.retry && this.backlog.bytes > this.policy.directBytes;
    const mode = this.discarding ? 'discard' : queueing ? 'queue' : 'direct';
    return { written: this.accepted - queued - failed, queued, dropped, failed, mode };
  }

  get queued(): number {
    return this.backlog.lines + (this.device.undelivered?.() ?? 0);
  }

  get busy(): boolean {
    return this.device.busy === true;
  }

  get idle(): boolean {
    return this.backlog.bytes === 0 && this.queued === 0;
  }

  hurry(): boolean {
    this.drain();
    return this.backlog.bytes > 0 && !this.faulty && !this.device.needsLoop;
  }

  abandon(): void {
    this.loseBacklog();
    holdDevice(this.turns, this, false);
    this.device.exit?.();
    this.reportLoss();
  }

  lose(losses: number | undefined, cause?: unknown): void {
    if (losses === undefined) this.failed++;
    this.unreported += losses ?? 1;
    if (cause !== undefined) this.fault(cause, true);
  }

  private admits(line: Line, urgent: boolean): boolean {
    const { backlog, policy } = this;
    const blocks = policy.overflow === 'block';
    // The last flush keeps its own time limit.
    if (blocks && ending.begun) return true;
    if (this.discarding && !urgent && !blocks) return false;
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
      this.discarding = setInterval(() => {
        this.announce(`lines are still being dropped, ${this.dropped} so far`, 'still full');
      }, this.policy.reportInterval).unref();
      this.announce('the queue is full, so lines are being dropped', 'full');
    }
    this.dropped++;
    this.unreported++;
    this.updateTally();
  }

  private announce(message: string, topic: string): void {
    this.reporter.report(message, topic);
    this.noticeIfRoom(message);
  }

  /** Notices may pass the queue's limit, but not without end; the count waits for a later one. */
  private noticeIfRoom(message: string): void {
    if (this.backlog.bytes < this.policy.queueBytes + LARGE_WRITE) this.notice(message);
  }

  private notice(message: string): void {
    const losses = this.unreported;
    this.backlog.add(this.reporter.line(message, losses > 0 ? { dropped: losses } : {}), losses);
    // The handler's format may have logged, and so lost more.
    this.unreported -= losses;
  }

  /** The device took bytes again. A device that stops within a line has not recovered. */
  private recover(): void {
    if (this.backlog.midLine) return;
    this.faulty = false;
    if (this.discarding && this.backlog.bytes > this.policy.resumeBytes) return;
    if (!this.discarding && this.unreported === 0) return;
    this.notice('lines are no longer being dropped');
    // A flush waits for the end of the losses that came before it, but not of later ones.
    for (const waiter of this.waiters) {
      if (waiter.awaitsNotice) waiter.place = this.backlog.added;
      waiter.awaitsNotice = false;
    }
    this.waiters.sort((a, b) => a.place - b.place);
    this.stopDiscarding();
  }

  private stopDiscarding(): void {
    clearInterval(this.discarding);
    this.discarding = undefined;
  }

  private fault(error: unknown, loses: boolean): void {
    if (this.faulty) return;
    this.faulty = true;
    const cause = causeOf(error);
    const outcome = loses ? 'are counted as lost' : 'wait in the queue';
    this.reporter.report(`cannot write (${cause}); lines ${outcome} until that clears`, 'fault');
  }

  private loseBacklog(): void {
    const { backlog } = this;
    this.failed += backlog.lines;
    this.unreported += backlog.lines + backlog.losses;
    backlog.clear();
    this.stopDiscarding();
  }

  private reportLoss(): void {
    const dropped = this.unreported;
    this.unreported = 0;
    this.updateTally();
    if (dropped > 0) this.reporter.reportLoss(dropped);
  }

  private updateTally(): void {
    this.tally?.(this.queued + this.backlog.losses + this.unreported, !this.idle && !this.faulty);
  }

  /** After a drain: resolves the flushes that are done, and closes the device if it is time. */
  private settle(): void {
    const { backlog, waiters } = this;
    while (waiters.length > 0 && (waiters[0]?.place as number) <= backlog.removed) {
      waiters.shift()?.resolve();
    }
    this.updateTally();
    if (!this.idle) return guardSignals(this.device.terminal);
    if (this.closing && pendingOutputs.delete(this)) {
      this.reportLoss();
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
  }

  /** Half a buffer, so that a batch and the line that completes it never need a second one. */
  private batchIsFull(): boolean {
    return this.backlog.bytes * 2 >= Math.min(LARGE_WRITE, this.policy.queueBytes);
  }

  private scheduleBatch(): void {
    if (this.batchScheduled) return;
    this.batchScheduled = true;
    guardSignals(this.device.terminal);
    setImmediate(() => {
      this.batchScheduled = false;
      this.drain();
    });
  }
}
