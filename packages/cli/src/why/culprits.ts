// The work that harms other work, and the state of the process. These are on few lines, and mostly not on
// those of the requests that suffer, so they are gathered from the whole log and not from the sample.
import { isAmount } from '../line/entry.js';
import { F, type Line } from '../line/line.js';
import { Frequent } from '../tally/frequent.js';
import { toLabel, type Label } from '../tally/label.js';
import type { Observer } from '../tally/tally.js';
import { amountOf, nameOf } from '../tally/work.js';

const MAX_NAMES = 1000;
const MAX_STUCK = 10_000;

export const GC = 'garbage collection';

export interface Culprit {
  name: Label;
  /** Of its stalls, its long holds, or the connections that it kept. */
  count: number;
  total: number;
  longest: number;
  /** The code that blocked for longest, and the size of that request's body. */
  at: Label;
  bytes: number;
}

export interface Stuck {
  name: string;
  waitingFor: Label;
  ms: number;
  atShutdown: boolean;
  hasEnded: boolean;
}

export class Culprits implements Observer {
  readonly blockers = new Frequent<Culprit>(MAX_NAMES);
  readonly holders = new Frequent<Culprit>(MAX_NAMES);
  readonly leakers = new Frequent<Culprit>(MAX_NAMES);
  /** How many requests each blocker held up. */
  readonly victims = new Frequent<{ name: Label; count: number }>(MAX_NAMES);
  /** By a hash of the work's id. */
  readonly stuck = new Map<number, Stuck>();
  heap: { time: number; used: Label; limit: Label } | undefined;

  any(line: Line): void {
    if (!line.has(F.duration_ms)) return this.#warning(line);
    if (line.has(F.blocking_ms))
      note(this.blockers, nameOf(line), amountOf(line, F.blocking_ms), line);
    if (line.has(F.db_unreleased))
      note(this.leakers, nameOf(line), amountOf(line, F.db_unreleased), line);
    else if (line.has(F.db_held_ms))
      note(this.holders, nameOf(line), amountOf(line, F.db_held_ms), line);
    if (line.has(F.blocked_ms)) {
      const name = toLabel(line.field('blocked_by'));
      this.victims.add(String(name), 1, () => ({ name, count: 0 }));
    }
    const stuck = this.stuck.size > 0 ? this.stuck.get(idOf(line) ?? NaN) : undefined;
    if (stuck && line.get(F.aborted) !== true) stuck.hasEnded = true;
  }

  #warning(line: Line): void {
    if (line.level === 'info') return;
    const message = line.get(F.msg);
    const amount = (name: string): number => {
      const value = line.field(name);
      return isAmount(value) ? value : 0;
    };
    if (message === 'event loop blocked') {
      const isCollector = amount('gc_ms') > amount('stall_ms') / 2;
      note(
        this.blockers,
        isCollector ? GC : toLabel(line.field('blocked_by')),
        amount('stall_ms'),
        line,
      );
    } else if (message === 'heap nearly full') {
      this.heap ??= { time: line.time, used: amount('heap_mb'), limit: amount('heap_limit_mb') };
    } else if (message === 'still running') {
      const id = idOf(line) ?? this.stuck.size;
      if (this.stuck.size === MAX_STUCK && !this.stuck.has(id)) return;
      const name = line.has(F.task) ? String(toLabel(line.get(F.task))) : nameOf(line);
      const waitingFor = toLabel(line.field('waiting_for'));
      const atShutdown = line.field('shutdown') === true;
      this.stuck.set(id, {
        name,
        waitingFor,
        atShutdown,
        ms: amount('running_ms'),
        hasEnded: false,
      });
    }
  }
}

/** The one with the greatest total first. */
export function worst(culprits: Frequent<Culprit>): Culprit[] {
  return culprits.top().sort((a, b) => b.total - a.total);
}

function note(culprits: Frequent<Culprit>, name: Label, amount: number, line: Line): void {
  if (amount === 0) return;
  const create = (): Culprit => ({ name, count: 0, total: 0, longest: 0, at: null, bytes: 0 });
  const culprit = culprits.add(String(name), 1, create);
  culprit.total += amount;
  if (name !== GC && (amount >= culprit.longest || culprit.at === null))
    culprit.at = toLabel(line.field('blocking_at')) ?? culprit.at;
  culprit.longest = Math.max(culprit.longest, amount);
  culprit.bytes = Math.max(culprit.bytes, Number(line.field('request_bytes')) || 0);
}

function idOf(line: Line): number | undefined {
  return line.hash(F.task_id) ?? line.hash(F.request_id);
}
