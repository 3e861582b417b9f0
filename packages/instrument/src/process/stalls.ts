// Remembers the latest stalls, and tells each piece of work what they had to do with it.
import { type Unit, attempt } from '@canonlog/core/internal';
import { STALL_MS, type Share } from './blame.js';
import { idleTime } from './thread-time.js';

const MOST_STALLS = 1000;

/** Milliseconds after a stall in which requests may still be coming out of the kernel's queue. */
const BACKLOG_MS = 100;

/** What one piece of work has done to the loop. */
interface Guilt {
  total: number;
  longest: number;
  at: string | undefined;
}

/** It holds no unit, so that it keeps none alive. */
interface Stall {
  readonly start: number;
  readonly end: number;
  readonly by?: string | undefined;
  /** Stands for the work that it did not block: its culprit, or the one most likely to be. */
  readonly own?: Guilt | undefined;
}

export type LineFields = Record<string, string | number | true | undefined>;

export const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

/** As `POST /login`, or a task's name. */
export function nameOf(unit: Unit | undefined): string | undefined {
  return attempt(undefined, () => unit?.summary?.()?.name);
}

export class Stalls {
  /** Work that began after this has met no stall. */
  latest = -Infinity;
  private readonly history: Stall[] = [];
  private readonly guilts = new WeakMap<Unit, Guilt>();
  /** The last stall's culprit, until the loop has caught up with what arrived meanwhile. */
  private backlog: { by: string; end: number; idle: number | undefined } | undefined;
  private readonly queued = new WeakMap<Unit, string>();

  add(shares: readonly Share[], witness: Unit | undefined): void {
    const stalls = shares.map(({ start, end, unit, at }): Stall => {
      const suspect = unit ?? (shares.length === 1 && !at ? witness : undefined);
      const own = suspect && this.guiltOf(suspect);
      if (unit && own) {
        own.total += end - start;
        if (end - start > own.longest) Object.assign(own, { longest: end - start, at });
      }
      return { start, end, by: nameOf(unit), own };
    });
    const { history } = this;
    history.push(...stalls);
    history.splice(0, history.length - MOST_STALLS);
    this.latest = stalls.at(-1)?.end ?? this.latest;
    const by = stalls.toSorted((a, b) => b.end - b.start - (a.end - a.start))[0]?.by;
    this.backlog = by === undefined ? undefined : { by, end: this.latest, idle: idleTime() };
  }

  /** A request that arrives in a stall is read after it, and before the loop next has to wait. */
  arrived(request: Unit, now: number): void {
    const { backlog } = this;
    if (!backlog) return;
    const { by, end, idle } = backlog;
    const caughtUp = idle === undefined ? now - end > 10 : (idleTime() ?? 0) - idle > 0.1;
    if (caughtUp || now - end > BACKLOG_MS) this.backlog = undefined;
    else {
      this.queued.set(request, by);
      this.latest = now;
    }
  }

  fieldsOf(unit: Unit, started: number): LineFields {
    const guilt = this.guilts.get(unit);
    let [blocked, longest, by] = [0, 0, this.queued.get(unit)];
    const { history } = this;
    for (const stall of history.slice(history.findLastIndex(({ end }) => end <= started) + 1)) {
      if (guilt && stall.own === guilt) continue;
      const ms = stall.end - Math.max(stall.start, started);
      blocked += ms;
      if (ms >= STALL_MS && ms > longest) [longest, by] = [ms, stall.by];
    }
    return {
      ...(blocked >= STALL_MS && { blocked_ms: rounded(blocked) }),
      ...(by !== undefined && { blocked_by: by }),
      ...(guilt?.total && { blocking_ms: rounded(guilt.total) }),
      ...(guilt?.at && { blocking_at: guilt.at }),
    };
  }

  private guiltOf(unit: Unit): Guilt {
    const guilt = this.guilts.get(unit) ?? { total: 0, longest: 0, at: undefined };
    this.guilts.set(unit, guilt);
    return guilt;
  }
}
