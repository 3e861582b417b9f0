// The line `event loop blocked`.
import { appendFileSync, writeSync } from 'node:fs';
import { setImmediate } from 'node:timers';
import { type LogEvent, compareLevels, json, log } from '@canonlog/core';
import { activeConfig, attempt, cleanScope, runIn } from '@canonlog/core/internal';
import { Allowance } from './allowance.js';
import type { Share } from './blame.js';
import type { Memory } from './memory.js';
import { nameOf, rounded } from './stalls.js';

const MESSAGE = 'event loop blocked';
export const LONG_STALL_MS = 1000;

export class BlockedLine {
  readonly allowance = new Allowance(MESSAGE, 10);
  /** The stalls since the timer last ran, if each began where the one before ended. */
  private streak: Share[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly memory: Memory) {}

  add(shares: readonly Share[]): void {
    const adjoins = this.streak.at(-1)?.end === shares[0]?.start;
    const streak = (this.streak = adjoins ? [...this.streak, ...shares] : [...shares]);
    const [start, end] = spanOf(streak);
    if (end - start < LONG_STALL_MS) return;
    this.reset();
    if (!this.allowance.take(end)) return;
    const warn = lineFor(streak);
    this.waiting.push(() => {
      const gc = this.memory.collectedBetween(start, end);
      warn(gc >= (end - start) / 4 ? { gc_ms: rounded(gc) } : {});
    });
    // Node tells of the stall's collections at the loop's next turn.
    setImmediate(() => attempt(MESSAGE, () => this.flush()));
  }

  reset(): void {
    if (this.streak.length > 0) this.streak = [];
  }

  flush(): void {
    for (const write of this.waiting.splice(0)) runIn(undefined, write);
  }
}

/**
 * Runs inside the blocked code, which may be a handler's. No queue will move again, so the event is
 * caught before it reaches one, and written straight to each standard stream and file.
 */
export function writeEndless(shares: readonly Share[]): void {
  const events: LogEvent[] = [];
  const scope = { ...cleanScope(undefined), capture: { events, open: true } };
  runIn(scope, () => lineFor(shares)({ ongoing: true }));
  for (const event of events) {
    const written = outputs().filter(({ route, destination }) =>
      attempt(undefined, () => {
        const text = `${(route.format ?? json())(event, route.context)}\n`;
        if (typeof destination === 'number') writeSync(destination, text);
        else appendFileSync(destination, text);
        return true;
      }),
    );
    if (written.length === 0) writeSync(2, `${json()(event)}\n`);
  }
}

/** Where the watchdog's own thread writes its plain JSON: beside other such lines, or on stderr. */
export function watchdogOutput(): number {
  if (!log.enabled('warning')) return 0;
  return outputs().some(({ route, destination }) => destination === 1 && route.jsonLine) ? 1 : 2;
}

type Route = ReturnType<typeof activeConfig>['handlers'][number]['route'];

function outputs(): { route: Route; destination: number | string }[] {
  return activeConfig().handlers.flatMap(({ handler: { builtIn }, route }) => {
    const destination = { stdout: 1, stderr: 2, file: builtIn.target }[builtIn.type];
    return destination && compareLevels(route.level, 'warning') <= 0 ? { route, destination } : [];
  });
}

function spanOf(shares: readonly Share[]): [start: number, end: number] {
  return [shares[0]?.start ?? 0, shares.at(-1)?.end ?? 0];
}

/** Reads what the line needs of the culprit now, while its work is still open. */
function lineFor(shares: readonly Share[]): (more: object) => void {
  const [start, end] = spanOf(shares);
  const named = shares.map((share) => ({ ...share, by: nameOf(share.unit) }));
  const longestFirst = named.sort((a, b) => b.end - b.start - (a.end - a.start));
  // It takes the same route, or the same place outside any work, for most of the stall.
  const culprit = longestFirst.find(({ by, at }) => {
    const same = named.filter((other) => (other.by ?? other.at) === (by ?? at));
    return same.reduce((sum, other) => sum + other.end - other.start, 0) > (end - start) / 2;
  });
  const logger = log.child({ ...culprit?.unit?.identity().raw });
  const fields = {
    stall_ms: rounded(end - start),
    blocked_by: culprit?.by,
    blocking_at: culprit?.at,
  };
  return (more) => logger.warn(MESSAGE, { ...fields, ...more });
}
