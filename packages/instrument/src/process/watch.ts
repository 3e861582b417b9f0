// Watches the process for what makes all work slow at once, and says so on the lines.
import { performance } from 'node:perf_hooks';
import {
  Hooks,
  type Unit,
  type UnitWatcher,
  attempt,
  callTiming,
  openUnits,
  read,
  shared,
} from '@canonlog/core/internal';
import { watchUnits } from '../units.js';
import type { Share } from './blame.js';
import { BlockedLine, LONG_STALL_MS, watchdogOutput, writeEndless } from './blocked-line.js';
import { Loop, type LoopListener } from './loop.js';
import { Memory } from './memory.js';
import { requestFields } from './request.js';
import { type LineFields, Stalls } from './stalls.js';
import { Stuck, isWork } from './stuck.js';

export interface ProcessOptions {
  readonly stuck?: number | false | undefined;
  readonly watchdog?: boolean | undefined;
}

export const readStuck: read.Reader<number | false> = (value, path) =>
  value === false || (typeof value === 'number' && value > 0)
    ? value
    : read.refuse(path, 'a number of milliseconds above 0, or false', value);

const DEFAULT_STUCK_MS = 30_000;
const CHECK_MS = 1000;

/** One for all calls, from any copy of this package. */
const state = shared('process watch', () => ({
  watch: undefined as Pick<ProcessWatch, 'configure' | 'closing' | 'stop'> | undefined,
  users: [] as ProcessOptions[],
}));

/** Returns a function that undoes it. Of several calls, the last that gives an option decides it. */
export function watchProcess(given: ProcessOptions): () => void {
  const options = { ...given };
  const update = (users: ProcessOptions[]): void => {
    state.users = users;
    if (users.length === 0) return void (state.watch = state.watch?.stop());
    (state.watch ??= new ProcessWatch()).configure({
      stuck: users.findLast(({ stuck }) => stuck !== undefined)?.stuck,
      watchdog: users.findLast(({ watchdog }) => watchdog !== undefined)?.watchdog,
    });
  };
  update([...state.users, options]);
  return () => update(state.users.filter((user) => user !== options));
}

/** For when a server begins to close, or without one, the whole application. */
export function listOpenWork(server: object | undefined): void {
  state.watch?.closing(server);
}

class ProcessWatch implements UnitWatcher, LoopListener {
  private readonly hooks = new Hooks();
  private readonly loop = new Loop(this);
  private readonly stalls = new Stalls();
  private readonly memory = new Memory();
  private readonly blocked = new BlockedLine(this.memory);
  private readonly stuck = new Stuck();
  private stuckMs: number | false = DEFAULT_STUCK_MS;
  private wantsWatchdog: boolean | undefined;
  private triedWatchdog = false;
  /** When work last began. A stall before the first is the program's start-up. */
  private lastWork: number | undefined;
  private nextCheck = 0;
  /** All the time of stalls and pauses, which is not billed to calls. */
  private lost = callTiming.stalled();

  constructor() {
    watchUnits(this.hooks, this);
    callTiming.stalled = () => this.lost + this.loop.lostSoFar(performance.now());
    // Before core's last flush, whose wait is no stall.
    process.prependListener('exit', this.atExit);
  }

  configure({ stuck = DEFAULT_STUCK_MS, watchdog }: ProcessOptions): void {
    [this.stuckMs, this.wantsWatchdog, this.nextCheck] = [stuck, watchdog, 0];
    if (watchdog) this.startWatchdog();
    if (watchdog !== false) return;
    this.loop.stopWatchdog();
    this.triedWatchdog = false;
  }

  closing(server: object | undefined): void {
    if (this.stuckMs !== false) this.stuck.closing(performance.now(), server);
  }

  stop(): undefined {
    process.off('exit', this.atExit);
    this.atExit();
    // Calls that are still open must not see the total fall.
    const { lost } = this;
    callTiming.stalled = () => lost;
    this.hooks.undo();
    this.memory.stop();
    this.loop.stop();
  }

  opened(unit: Unit): void {
    if (!isWork(unit)) return;
    const { started } = unit;
    this.loop.wake(started);
    this.lastWork = started;
    if (!unit.traffic) return;
    this.loop.moved(started);
    this.stalls.arrived(unit, started);
  }

  ended(unit: Unit): LineFields | undefined {
    if (!isWork(unit)) return undefined;
    const { started, traffic } = unit;
    const now = performance.now();
    if (traffic) this.loop.moved(now, unit);
    else this.loop.finished(unit, started, now);
    const fields = traffic && requestFields(traffic, now - started);
    if (started > this.stalls.latest) return fields;
    return { ...fields, ...this.stalls.fieldsOf(unit, started) };
  }

  ticked(now: number): void {
    const { loop, stuckMs, blocked } = this;
    blocked.reset();
    if (now < this.nextCheck) return;
    this.nextCheck = now + Math.min(CHECK_MS, (stuckMs || Infinity) / 5);
    if (openUnits.some(isWork)) loop.wake(now);
    else if (now - (this.lastWork ?? -Infinity) > CHECK_MS) loop.rest(now);
    if (loop.watchdog) loop.watchdog.output = watchdogOutput();
    if (stuckMs !== false) this.stuck.check(stuckMs, now);
    blocked.allowance.count(now);
    this.memory.check(now);
  }

  stalled(shares: readonly Share[], witness: Unit | undefined): void {
    const length = (shares.at(-1)?.end ?? 0) - (shares[0]?.start ?? 0);
    this.lost += length;
    this.stalls.add(shares, witness);
    if (this.lastWork === undefined && !this.wantsWatchdog) return;
    this.blocked.add(shares);
    const mattered = !this.loop.resting || length >= LONG_STALL_MS;
    if (mattered && this.wantsWatchdog !== false) this.startWatchdog();
  }

  paused(start: number, end: number): void {
    this.lost += end - start;
  }

  endless(shares: readonly Share[]): void {
    writeEndless(shares);
  }

  private startWatchdog(): void {
    if (this.triedWatchdog) return;
    this.triedWatchdog = true;
    this.loop.startWatchdog();
    if (this.loop.watchdog) this.loop.watchdog.output = watchdogOutput();
  }

  private readonly atExit = (): void =>
    attempt('watching the process', () => {
      this.triedWatchdog = true;
      this.loop.moved(performance.now());
      this.loop.stopWatchdog();
      this.blocked.flush();
      this.blocked.allowance.count(Infinity);
      this.stuck.allowance.count(Infinity);
    });
}
