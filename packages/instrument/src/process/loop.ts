// Notices that the event loop has stood still. A timer, and the start and end of each request, show
// that it moves. A long gap between two of these beats is a stall, unless the process was paused.
import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import { type Unit, attempt, openUnits, runIn } from '@canonlog/core/internal';
import { LEAST_SHARE, STALL_MS, type Share, divide } from './blame.js';
import { ThreadTime, type Times } from './thread-time.js';
import { type Sample, Watchdog } from './watchdog.js';

/** The timer's period while there is work, and while there is none. */
const BUSY_MS = 20;
const RESTING_MS = 250;

/** A shorter wait for a processor is ordinary on a busy machine. */
const PAUSE_MS = 250;

export interface LoopListener {
  ticked(now: number): void;
  /** `witness` is the work whose end showed the stall, if it had only just begun. */
  stalled(shares: readonly Share[], witness: Unit | undefined): void;
  /** The process was stopped, frozen, or kept from the processor. */
  paused(start: number, end: number): void;
  /** Called inside the blocked code, with the stall so far. */
  endless(shares: readonly Share[]): void;
}

interface Loss {
  readonly start: number;
  readonly end: number;
  readonly paused: boolean;
}

export class Loop {
  watchdog: Watchdog | undefined;
  private beat = 0;
  private period = RESTING_MS;
  private timer: NodeJS.Timeout | undefined;
  private clock: ThreadTime | undefined;
  /** As they were at the last tick or stall. There are none while the program loads. */
  private times: Times | undefined;

  constructor(private readonly listener: LoopListener) {
    this.schedule();
  }

  get resting(): boolean {
    return this.period === RESTING_MS;
  }

  /** In a long period, many small callbacks could add up to a stall, so the timer must be late. */
  private get tooLong(): number {
    return this.resting ? RESTING_MS + STALL_MS : STALL_MS;
  }

  /** The loop has come round to a request. */
  moved(now: number, ending?: Unit): void {
    if (now - this.beat >= this.tooLong) this.measure(now, ending);
    else this.mark(now);
  }

  /**
   * A task has ended. That is no beat, since a loop can run many small ones without a break. But if
   * it has been through a stall, its line needs the stall so far.
   */
  finished(task: Unit, started: number, now: number): void {
    if (now - started >= STALL_MS && now - this.beat >= this.tooLong) this.measure(now, task);
  }

  /** Milliseconds that the listener has yet to hear of. A call often ends before the timer runs. */
  lostSoFar(now: number): number {
    if (now - this.beat < this.tooLong) return 0;
    const losses = this.lossesUntil(this.read(now), true);
    return losses.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** There is work, so short stalls matter. */
  wake(now: number): void {
    if (this.resting) this.pace(BUSY_MS, now);
  }

  rest(now: number): void {
    if (!this.resting) this.pace(RESTING_MS, now);
  }

  startWatchdog(): void {
    this.watchdog = Watchdog.start((this.clock ??= new ThreadTime()), (samples, now) =>
      this.listener.endless(this.sharesSoFar(samples, now)),
    );
    if (this.watchdog) this.watchdog.period = this.period;
    // Making the thread takes some milliseconds, which are no part of the next stall.
    this.restart(this.read(performance.now()));
  }

  stopWatchdog(): void {
    this.watchdog?.stop();
    this.watchdog = undefined;
  }

  stop(): void {
    clearInterval(this.timer);
    this.stopWatchdog();
    this.clock?.close();
  }

  private pace(period: number, now: number): void {
    this.measure(now);
    this.period = period;
    if (this.watchdog) this.watchdog.period = period;
    this.schedule();
  }

  private schedule(): void {
    const tick = (): void => {
      const now = performance.now();
      this.measure(now);
      this.listener.ticked(now);
    };
    clearInterval(this.timer);
    this.timer = runIn(undefined, () =>
      setInterval(() => attempt('watching the event loop', tick), this.period).unref(),
    );
  }

  private read(now: number): Times {
    return (this.clock ??= new ThreadTime()).read(now);
  }

  private mark(now: number): void {
    this.beat = now;
    if (this.watchdog) this.watchdog.beat = now;
  }

  /** Begins a new gap, and returns the samples of the last. */
  private restart(times: Times): Sample[] {
    this.mark(times.at);
    this.times = times;
    return this.watchdog?.take() ?? [];
  }

  private measure(now: number, ending?: Unit): void {
    const { times: before, listener } = this;
    const after = this.read(now);
    const losses = this.lossesUntil(after, !!ending);
    const samples = this.restart(after);
    for (const { start, end, paused } of losses) {
      if (paused) listener.paused(start, end);
      else if (before) {
        const isNew = (ending?.started ?? 0) >= before.at;
        listener.stalled(divide(start, end, before, samples), isNew ? ending : undefined);
      }
    }
  }

  /** The time that has been lost since the last beat. */
  private lossesUntil(after: Times, inWork: boolean): Loss[] {
    const { beat, times: before, period } = this;
    const end = after.at;
    if (!before || end - beat < this.tooLong) return [];
    const start = startOf(beat, period, before, after);
    const own = end - start - (after.starved - before.starved);
    const starved = own < Math.max(STALL_MS, (end - start) * LEAST_SHARE);
    // A thread that slept was in a call such as `execSync`, or was frozen. Without the watchdog,
    // the only sign is that no work is open, as when a host freezes a function between its calls.
    const cpu = after.cpu - before.cpu;
    const dormant = cpu < STALL_MS && !inWork && openUnits.length === 0;
    const frozen = own - cpu >= STALL_MS && (this.watchdog?.wasFrozen(beat, end) ?? dormant);
    return [
      // A process that is stopped as it waits for events seems to have waited past its timer.
      { start: beat + period, end: start, paused: true },
      { start, end, paused: starved || frozen },
    ].filter((loss) => !loss.paused || loss.end - loss.start >= PAUSE_MS);
  }

  private sharesSoFar(samples: readonly Sample[], now: number): Share[] {
    const before = this.times as Times;
    const start = startOf(this.beat, this.period, before, samples.at(-1) as Sample);
    return divide(start, now, before, samples);
  }
}

/** A stall begins when the loop has last waited for events, or else when the timer was due. */
function startOf(beat: number, period: number, before: Times, after: Times): number {
  if (after.idle === undefined || before.idle === undefined) return beat + period;
  return beat + Math.max(after.idle - before.idle - (beat - before.at), 0);
}
