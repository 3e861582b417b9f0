// The main thread's side of the watchdog. While the loop stands, the watchdog's thread has the
// inspector call `look` inside the blocked code, where the scope and the stack are the culprit's.
import { performance } from 'node:perf_hooks';
import type { GCProfiler } from 'node:v8';
import { Worker, isMainThread } from 'node:worker_threads';
import { Hooks, type Unit, attempt, currentScope, runIn } from '@canonlog/core/internal';
import type { ThreadTime, Times } from './thread-time.js';
import { ENDLESS_MS, FLAG, FROZEN_MS, LOOK, THREAD_SOURCE, TIME } from './watchdog-thread.js';

/** What the main thread was doing at the time `at`. */
export interface Sample extends Times {
  /** Native code and the collector cannot be interrupted, so this may be long before `at`. */
  readonly asked: number;
  readonly unit: Unit | undefined;
  /** Its stack is made into text only if it is needed. */
  readonly trace: Error;
  /** The collector's milliseconds since the samples were last taken. */
  readonly gc: number;
}

/** Enough to reach the application's frame below a library's. */
const FRAMES = 100;
const MOST_SAMPLES = 500;

/** The inspector evaluates in the main thread's first context, which is not that of a Jest test. */
function canLookIn(): boolean {
  const { versions, features, permission } = process;
  if (versions.bun || versions.deno || permission || !features.inspector) return false;
  const { runInThisContext } = process.getBuiltinModule('node:vm');
  return isMainThread && runInThisContext('globalThis') === globalThis;
}

export class Watchdog {
  private readonly times = new Float64Array(new SharedArrayBuffer(64));
  private readonly flags = new Int32Array(new SharedArrayBuffer(32));
  private samples: Sample[] = [];
  /** Node tells its observers of a collection only after the stall, which is too late to blame. */
  private readonly profiler: GCProfiler = new (process.getBuiltinModule('node:v8').GCProfiler)();
  private readonly hooks = new Hooks();
  private gc = 0;
  private taking = false;
  private stopped = false;

  /** Undefined where there can be none. `endless` is called inside the blocked code. */
  static start(
    clock: ThreadTime,
    endless: (samples: readonly Sample[], now: number) => void,
  ): Watchdog | undefined {
    return attempt(undefined, () => (canLookIn() ? new Watchdog(clock, endless) : undefined));
  }

  private constructor(
    private readonly clock: ThreadTime,
    private readonly endless: (samples: readonly Sample[], now: number) => void,
  ) {
    const { times, flags } = this;
    const now = performance.now();
    const origin = Number(process.hrtime.bigint()) / 1e6 - now;
    times[TIME.beat] = now;
    times[TIME.due] = Infinity;
    const value = (): void => attempt(undefined, () => this.look());
    Object.defineProperty(globalThis, Symbol.for(LOOK), { value, configurable: true });
    // Without the program's arguments and environment, the thread runs none of its preloads.
    const options = { eval: true, execArgv: [], env: {}, stdout: true, stderr: true };
    const workerData = { times, flags, origin };
    runIn(undefined, () => new Worker(THREAD_SOURCE, { ...options, workerData, name: 'canonlog' }))
      .on('error', () => this.stop())
      .on('exit', () => this.stop())
      .unref();
    this.profiler.start();
    // A signal to itself may end the process with no `exit` event.
    this.hooks.before(process, 'kill', (_, [pid]) => {
      if (pid === process.pid) this.hush();
    });
  }

  set beat(now: number) {
    this.times[TIME.beat] = now;
  }

  set period(milliseconds: number) {
    this.times[TIME.period] = milliseconds;
    Atomics.notify(this.flags, FLAG.bell);
  }

  set output(descriptor: number) {
    this.flags[FLAG.output] = descriptor;
  }

  /** The samples since the last call. */
  take(): Sample[] {
    const { samples } = this;
    this.taking = true;
    this.samples = [];
    this.readCollector();
    this.gc = 0;
    Atomics.store(this.flags, FLAG.hushed, 0);
    this.taking = false;
    return samples;
  }

  /** Whether the thread has stood still as well. Just after a thaw, it may not have woken yet. */
  wasFrozen(since: number, now: number): boolean {
    const overdue = now - this.time('due') > FROZEN_MS;
    return !this.stopped && (overdue || this.time('thawed') > since);
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    Atomics.store(this.flags, FLAG.stopped, 1);
    Atomics.notify(this.flags, FLAG.bell);
    this.hush();
    this.hooks.undo();
    Reflect.deleteProperty(globalThis, Symbol.for(LOOK));
    this.profiler.stop();
  }

  /** If the process ends while a session is open, Node prints that it waits for the debugger. */
  private hush(): void {
    const { flags } = this;
    Atomics.store(flags, FLAG.hushed, 1);
    for (let waited = 0; Atomics.load(flags, FLAG.connected) && waited < 500; waited++) {
      Atomics.wait(flags, FLAG.connected, 1, 1);
    }
  }

  /** It may interrupt any code, the logger's included, so it only takes notes. */
  private look(): void {
    const now = performance.now();
    const asked = Math.min(this.time('asked'), now);
    const { samples } = this;
    try {
      if (this.taking || this.stopped) return;
      const times = this.clock.read(now);
      // A socket or a timer keeps the scope that it was made in, long after that work is over.
      const owner = currentScope()?.unit;
      const unit = owner?.ended ? undefined : owner;
      this.readCollector();
      if (samples.length === MOST_SAMPLES) samples.pop();
      samples.push({ ...times, asked, unit, trace: deepTrace(), gc: this.gc });
    } finally {
      Atomics.store(this.flags, FLAG.unanswered, 0);
    }
    const beat = this.time('beat');
    if (now - Math.max(beat, this.time('thawed')) < ENDLESS_MS || this.time('told') === beat)
      return;
    // A stall that answers this late may just have ended, and then it gets its ordinary line.
    if (now - asked > ENDLESS_MS / 4 || this.wasFrozen(now, now)) return;
    this.times[TIME.told] = beat;
    this.endless(samples, now);
  }

  private readCollector(): void {
    if (this.stopped) return;
    for (const { cost } of this.profiler.stop().statistics) this.gc += cost / 1000;
    this.profiler.start();
  }

  private time(name: keyof typeof TIME): number {
    return this.times[TIME[name]] as number;
  }
}

function deepTrace(): Error {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', FRAMES);
  const trace = new Error('look');
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return trace;
}
