// The line `still running`: for work that has been open too long, and for all that is open at shutdown.
import { log } from '@canonlog/core';
import { type Unit, attempt, openUnits, runIn } from '@canonlog/core/internal';
import { Allowance } from './allowance.js';
import { rounded } from './stalls.js';

const MESSAGE = 'still running';

/** A request or a task. A connection is meant to stay open, and an older core's unit tells too little. */
export type Work = Unit & { readonly started: number };

export function isWork(unit: Unit): unit is Work {
  return unit.started !== undefined && (!!unit.traffic || unit.ids?.task !== undefined);
}

interface Progress {
  /** It changes whenever bytes move. */
  mark: number;
  /** When it last changed. */
  since: number;
  /** How many lines are behind it since then. */
  lines: number;
}

export class Stuck {
  readonly allowance = new Allowance(MESSAGE, 100);
  /** Its own, because the lines of an outage may just have used up the other. */
  private readonly atShutdown = new Allowance(MESSAGE, 100);
  private readonly progress = new WeakMap<Unit, Progress>();
  private readonly listed = new WeakSet<Unit>();

  /** Call it several times within `limit`, so that it can see which bodies move. */
  check(limit: number, now: number): void {
    const due = openUnits.filter((unit) => isWork(unit) && this.isDue(unit, limit, now));
    list(due, this.allowance, now);
    this.allowance.count(now);
  }

  /** Lists the open work, but for the requests of other servers than this one. */
  closing(now: number, server?: object): void {
    const open = openUnits.filter((unit) => {
      const own = (unit.traffic?.socket as { server?: object } | undefined)?.server;
      return isWork(unit) && !this.listed.has(unit) && (!server || !own || own === server);
    });
    for (const unit of open) this.listed.add(unit);
    list(open, this.atShutdown, now, { shutdown: true });
    this.atShutdown.count(Infinity);
  }

  private isDue(unit: Work, limit: number, now: number): boolean {
    const mark = progressOf(unit);
    const known = this.progress.get(unit);
    if (!known) {
      this.progress.set(unit, { mark, since: unit.started, lines: 0 });
      return false;
    }
    if (mark !== known.mark) Object.assign(known, { mark, since: now, lines: 0 });
    const quiet = now - known.since;
    if (quiet < limit * 2 ** known.lines) return false;
    known.lines = Math.floor(Math.log2(quiet / limit)) + 1;
    return !isMeantToLast(unit);
  }
}

function progressOf(unit: Unit): number {
  const { bytes = 0, received = 0 } = unit.traffic ?? {};
  // A large body that was written in one piece shows its progress only in the socket's queue.
  const handle = (unit.traffic?.socket as { _handle?: { writeQueueSize?: number } } | undefined)
    ?._handle;
  return bytes + received - (handle?.writeQueueSize ?? 0);
}

/** An event stream may have nothing to say, and a WebSocket's bytes bypass its request. */
function isMeantToLast({ traffic }: Unit): boolean {
  const type = attempt(undefined, () => traffic?.responseHeader('content-type'));
  return (
    /^text\/event-stream\b/i.test(String(type)) ||
    /^websocket$/i.test(String(traffic?.headers.upgrade))
  );
}

/** The oldest come first, since the others often wait for what those hold. */
function list(units: Unit[], allowance: Allowance, now: number, more?: object): void {
  for (const unit of (units as Work[]).sort((a, b) => a.started - b.started)) {
    if (!allowance.take(now)) continue;
    const what = attempt(undefined, () => unit.summary?.()?.fields);
    const fields = { ...what, running_ms: rounded(now - unit.started), ...more };
    runIn(unit.scope, () => log.warn(MESSAGE, fields));
  }
}
