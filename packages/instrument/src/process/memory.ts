// The collector's time, and the line `heap nearly full`.
import {
  type PerformanceEntry,
  PerformanceObserver,
  constants,
  performance,
} from 'node:perf_hooks';
import { resourceLimits } from 'node:worker_threads';
import { log } from '@canonlog/core';
import { attempt, runIn } from '@canonlog/core/internal';
import { rounded } from './stalls.js';

const MB = 2 ** 20;
const NEARLY_FULL = 0.85;
const BETWEEN_LINES_MS = 60_000;

/** The time over which the line sums the collections. */
const RECENT_MS = 10_000;

/** Between full collections the heap also holds garbage, so one high reading means little. */
const STAYS_MS = 3000;

type Collection = PerformanceEntry & { detail?: { kind?: number } };

export class Memory {
  private collections: { start: number; ms: number }[] = [];
  private readonly observer: PerformanceObserver | undefined;
  private limit: number | undefined;
  private highSince: number | undefined;
  private quietUntil = -Infinity;

  constructor() {
    if (!isV8()) return;
    this.observer = new PerformanceObserver((list) => this.note(list.getEntries()));
    attempt(undefined, () => this.observer?.observe({ entryTypes: ['gc'] }));
  }

  /** Call it about once a second. */
  check(now: number): void {
    this.collections = this.collections.filter(({ start }) => start > now - RECENT_MS);
    this.readHeap(STAYS_MS);
  }

  collectedBetween(from: number, to: number): number {
    this.note(this.observer?.takeRecords() ?? []);
    const within = this.collections.filter(({ start }) => start >= from && start < to);
    return within.reduce((sum, { ms }) => sum + ms, 0);
  }

  stop(): void {
    this.observer?.disconnect();
  }

  private note(entries: readonly Collection[]): void {
    for (const { startTime, duration } of entries) {
      this.collections.push({ start: startTime, ms: duration });
    }
    // What is left after a full collection is in use, and a fast leak leaves no time to ask again.
    if (entries.some(({ detail }) => detail?.kind === constants.NODE_PERFORMANCE_GC_MAJOR)) {
      attempt('watching the heap', () => this.readHeap(0));
    }
  }

  /** Warns if the heap has been nearly full for so many milliseconds. */
  private readHeap(patience: number): void {
    const now = performance.now();
    if (now < this.quietUntil || !isV8()) return;
    const spaces = process.getBuiltinModule('node:v8').getHeapSpaceStatistics();
    const old = spaces.filter(({ space_name: name }) => !name.startsWith('new_'));
    const used = old.reduce((sum, space) => sum + space.space_used_size, 0);
    const limit = (this.limit ??= oldLimit());
    this.highSince = used > NEARLY_FULL * limit ? (this.highSince ?? now) : undefined;
    if (this.highSince === undefined || now - this.highSince < patience) return;
    [this.highSince, this.quietUntil] = [undefined, now + BETWEEN_LINES_MS];
    const fields = {
      heap_mb: Math.round(used / MB),
      heap_limit_mb: Math.round(limit / MB),
      gc_ms: rounded(this.collectedBetween(now - RECENT_MS, now)),
    };
    runIn(undefined, () => log.warn('heap nearly full', fields));
  }
}

/** Bun imitates V8's figures, and has no such limit. */
function isV8(): boolean {
  return !process.versions.bun;
}

/**
 * The process dies when its old objects no longer fit. V8's own figure adds the room for new ones,
 * which is little by default, but can be three times a limit that was set by a flag.
 */
function oldLimit(): number {
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const last = (name: string): number =>
    Number([...flags.matchAll(new RegExp(`--max.${name}.space.size[= ](\\d+)`, 'g'))].at(-1)?.[1]);
  const whole = process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit;
  const set = last('old') || resourceLimits?.maxOldGenerationSizeMb;
  return Math.min((set || Infinity) * MB, whole - 3 * (last('semi') || 0) * MB);
}
