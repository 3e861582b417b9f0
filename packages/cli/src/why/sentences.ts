// The causes as sentences that a person can act on. Each fact is in one of them.
import { OUT_OF_MEMORY } from '../dialects/crashes.js';
import { eventText, type ProcessEvent } from '../tally/events.js';
import { round } from '../tally/figures.js';
import type { Label } from '../tally/label.js';
import { counted } from '../terminal.js';
import { callText, duration, localTime, roughPercent, shown, whole } from '../text/values.js';
import type { Found } from './causes.js';
import { GC, worst, type Culprit, type Culprits, type Stuck } from './culprits.js';
import type { Sign } from './signs.js';

const MAX_SENTENCES = 5;
/** A stall, a hold or open work that is shorter than this is told only as the cause of something else. */
const NOTABLE_MS = 1000;
const MIN_VICTIMS = 3;
const LARGE_BODY_BYTES = 1e6;
const CONNECTION = 'db connection';

export interface Cause {
  kind: Sign['kind'] | 'crash' | 'heap' | 'stuck' | 'db_unreleased';
  text: string;
  /** Null for what the log tells of the process, and not of the selected requests. */
  selected_share: number | null;
  others_share: number | null;
}

export class Sentences {
  readonly #culprits: Culprits;
  readonly #crashes: ProcessEvent[];
  readonly #said = new Set<unknown>();

  constructor(culprits: Culprits, events: ProcessEvent[]) {
    this.#culprits = culprits;
    this.#crashes = events.filter(({ kind }) => kind === 'crash');
  }

  /** `whose` completes "93% of", as "the failures" does. */
  of(found: Found[], whose: string, withProcess: boolean): Cause[] {
    const causes = found.map((one): Cause => ({
      kind: one.sign.kind,
      text: `${roughPercent(one.selected)} of ${whose} ${this.#predicate(one)}.`,
      selected_share: round(one.selected, 6),
      others_share: round(one.others, 6),
    }));
    const facts = withProcess ? this.#facts() : [];
    for (const [kind, text] of facts) {
      if (text)
        causes.push({
          kind,
          text: `${text.replace(/^the /, 'The ')}.`,
          selected_share: null,
          others_share: null,
        });
    }
    return causes.slice(0, MAX_SENTENCES);
  }

  #predicate({ sign: { kind, name, call, event }, ms }: Found): string {
    const mean = `${duration(ms)} on average`;
    const target = `${callText(name, 120)}${call?.at ? `, at ${shown(call.at)}` : ''}`;
    switch (kind) {
      case 'exit':
        return clauses('were cut off when the process ended', this.#crash());
      case 'failed_call':
        return `had a call that failed${call!.status === null ? '' : ` with ${shown(call!.status)}`}: ${target}`;
      case 'db_wait':
        return clauses(
          `waited for a database connection, ${mean}`,
          this.#leak() ?? this.#hold(ms / 10),
        );
      case 'blocked':
        return `were blocked by ${this.#blocker(name)}`;
      case 'blocking':
        return `blocked the event loop themselves, for ${mean}${this.#place(name)}`;
      case 'slow_call':
        if (call!.repeated) return `repeated a call, for ${mean}: ${target}`;
        return clauses(
          `spent ${mean} in ${target}`,
          call!.kind === 'db' ? this.#hold(ms / 2) : undefined,
        );
      case 'db_held':
        return clauses('held a database connection without using it', this.#hold(0));
      case 'queue':
        return `waited in a queue before they began, ${mean}`;
      case 'restart':
        return clauses(
          'came just after a restart',
          event!.kind === 'crash' ? this.#crash() : `the last was at ${localTime(event!.time)}`,
        );
    }
  }

  /** What the log tells of the process, and has not been said yet. */
  #facts(): [Cause['kind'], string | undefined][] {
    return [
      ['crash', this.#crash()],
      ['heap', this.#heap()],
      ...this.#stuck().map((text): [Cause['kind'], string] => ['stuck', text]),
      ['db_unreleased', this.#leak()],
      ['blocking', this.#stall()],
      ['db_held', this.#hold(NOTABLE_MS)],
    ];
  }

  #stall(): string | undefined {
    const victims = new Map(this.#culprits.victims.top().map(({ name, count }) => [name, count]));
    const victimsOf = ({ name }: Culprit): number => (name === null ? 0 : (victims.get(name) ?? 0));
    const notable = worst(this.#culprits.blockers).filter(
      (one) =>
        !this.#said.has(`blocker ${one.name}`) &&
        (one.longest >= NOTABLE_MS / 2 || victimsOf(one) >= MIN_VICTIMS),
    );
    const blocker = notable.find(({ name }) => name !== null) ?? notable[0];
    if (!blocker) return undefined;
    return clauses(
      `the event loop was blocked for up to ${duration(blocker.longest)} by ${this.#blocker(blocker.name)}`,
      victimsOf(blocker) > 0
        ? `that held up ${counted(victimsOf(blocker), 'other request')}`
        : undefined,
    );
  }

  #blocker(name: Label): string {
    const all = worst(this.#culprits.blockers);
    // The first stall has no name, as the watchdog starts only after it.
    const named = name ?? (all[0]?.name === GC ? GC : null);
    this.#once(`blocker ${named}`);
    if (named === null) return 'work that could not be named';
    const { at, bytes = 0 } = all.find((one) => one.name === named) ?? {};
    const body = bytes >= LARGE_BODY_BYTES ? `, with a body of up to ${whole(bytes / 1e6)} MB` : '';
    return `${shown(named)}${at ? `, at ${shown(at)}` : ''}${body}`;
  }

  /** Several routes may block in one place, as in a body parser, and then none of them is named. */
  #place(at: Label): string {
    const blockers = worst(this.#culprits.blockers).filter((one) => one.at === at);
    for (const { name } of blockers) this.#once(`blocker ${name}`);
    const [only, ...others] = blockers.filter(({ name }) => name !== null && name !== GC);
    if (only && others.length === 0) return `: ${this.#blocker(only.name)}`;
    return at === null ? '' : `, at ${shown(at)}`;
  }

  #leak(): string | undefined {
    const leakers = worst(this.#culprits.leakers).slice(0, 2);
    if (leakers.length === 0 || !this.#once('leak')) return undefined;
    const kept = ({ name, total }: Culprit): string =>
      `${shown(name)} kept ${counted(total, 'connection')}`;
    return `${leakers.map(kept).join(', and ')} without releasing ${leakers[0]!.total === 1 ? 'it' : 'them'}`;
  }

  #hold(leastMs: number): string | undefined {
    const holder = worst(this.#culprits.holders).find(({ longest }) => longest >= leastMs);
    if (!holder || !this.#once('hold')) return undefined;
    return `${shown(holder.name)} held a connection for up to ${duration(holder.longest)}, as in an open transaction`;
  }

  #crash(): string | undefined {
    const last = this.#crashes.at(-1);
    if (!last || !this.#once('crash')) return undefined;
    const times = this.#crashes.length > 1 ? ` (the last of ${this.#crashes.length} crashes)` : '';
    return clauses(
      eventText(last).replace('The', 'the') + times,
      last.detail === OUT_OF_MEMORY ? this.#heap() : undefined,
    );
  }

  #heap(): string | undefined {
    const { heap } = this.#culprits;
    if (!heap || !this.#once('heap')) return undefined;
    return `the heap was nearly full from ${localTime(heap.time)}, with ${heap.used} of ${heap.limit} MB`;
  }

  #stuck(): string[] {
    const groups = new Map<string, Stuck[]>();
    for (const one of this.#culprits.stuck.values()) {
      if (one.hasEnded && one.ms < NOTABLE_MS) continue;
      // An empty pool stops every route alike.
      const key = one.waitingFor === CONNECTION ? '' : `${one.name}\n${one.waitingFor}`;
      if (!groups.get(key)?.push(one)) groups.set(key, [one]);
    }
    const largest = [...groups.values()].sort((a, b) => b.length - a.length).slice(0, 2);
    return largest.map((all) => {
      const { name, waitingFor, ms } = all.reduce((a, b) => (b.ms > a.ms ? b : a));
      const more = all.length > 1 ? ` and ${whole(all.length - 1)} more were` : ' was';
      const wait =
        waitingFor === null
          ? ''
          : `, waiting for ${waitingFor === CONNECTION ? 'a database connection' : callText(waitingFor, 120)}`;
      const when = all.every(({ atShutdown }) => atShutdown) ? ' at shutdown,' : '';
      const ending = all.some(({ hasEnded }) => hasEnded) ? '' : ', and never finished';
      return clauses(
        `${shown(name)}${more} still running${when} after ${all.length > 1 ? 'up to ' : ''}${duration(ms)}${wait}${ending}`,
        waitingFor === CONNECTION ? (this.#leak() ?? this.#hold(0)) : undefined,
      );
    });
  }

  /** Whether the fact is still to be said. */
  #once(fact: string): boolean {
    return !this.#said.has(fact) && Boolean(this.#said.add(fact));
  }
}

function clauses(first: string, second: string | undefined): string {
  return second === undefined ? first : `${first}; ${second}`;
}
