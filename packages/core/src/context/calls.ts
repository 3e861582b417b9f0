import { type Value, underscored } from '../model/event.js';
import { shared } from '../model/shared.js';
import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import type { Rules } from '../secrets/rules.js';
import { snapshotField } from '../values/snapshot.js';
import type { Totals } from './totals.js';

type CallKind = 'db' | 'cache' | 'http';

/** A `blocking` call holds the event loop itself, so a stall during it is its own time. */
type Phase = 'waiting' | 'running' | 'blocking';

const SHOWN = 5;
const MOST_GROUPS = 100;
const REPEATED = 10;
const NOTABLE_MS = 100;
const TIMES = { db: 'db_ms', cache: 'cache_ms', http: 'http_ms' };
const COUNTS = { db: 'db_count', cache: 'cache_count', http: 'http_count' };

/** Every transaction has these statements, so many of them are no sign of a query in a loop. */
const TRANSACTION =
  /^(?:begin|start transaction|set transaction|savepoint|release|rollback|commit|(?:commit|abort)Transaction)\b/i;

/** What `instrument()` knows, and core does not. */
export const callTiming = shared('call timing', () => ({
  /** The milliseconds for which the event loop has been blocked so far. */
  stalled: (): number => 0,
  /** The application's frame in the current stack. */
  caller: (): string | undefined => undefined,
}));

/** The calls that have one name. */
interface Group {
  readonly kind: CallKind;
  readonly name: string;
  count: number;
  ms: number;
  errors: number;
  status?: number | undefined;
  at?: string | undefined;
}

/** One call, or without a group, one wait for a database connection. */
export class Call {
  /** Its time so far, without waits. */
  ms = 0;
  phase: Phase = 'waiting';
  private since = 0;
  private over = false;
  private failed = false;

  constructor(
    readonly calls: Calls,
    readonly group?: Group,
    /** Whether this is the call that made its group a repeated one. */
    readonly repeats: boolean = false,
  ) {}

  /** The total that its time goes to. */
  get field(): string {
    return this.group && this.phase !== 'waiting' ? TIMES[this.group.kind] : 'db_wait_ms';
  }

  /** Starts its clock, or moves it to another phase. */
  run(phase: Phase = 'running'): this {
    if (this.over) return this;
    this.bill();
    this.phase = phase;
    this.since = this.now();
    this.calls.totals.count(this.field, 0);
    this.calls.running.add(this);
    return this;
  }

  pause(): void {
    this.bill();
    this.calls.running.delete(this);
  }

  /** For an HTTP call, whose body may be yet to come. */
  answer(status: number = 0): void {
    if (this.group) this.group.status = status;
    if (status >= 400) this.fail();
  }

  /** Only its first use counts. */
  end(failed: boolean = false): void {
    if (failed && !this.over) this.fail();
    this.over = true;
    this.pause();
  }

  /** Adds the time since it was last billed to the totals, and returns it. */
  bill(): number {
    if (!this.calls.running.has(this)) return 0;
    const ms = Math.max(this.now() - this.since, 0);
    this.since += ms;
    this.calls.totals.count(this.field, ms);
    if (this.group && this.phase !== 'waiting') {
      this.ms += ms;
      this.group.ms += ms;
    }
    return ms;
  }

  private fail(): void {
    if (this.group && !this.failed) this.group.errors++;
    this.failed = true;
  }

  private now(): number {
    return monotonicNow() - (this.phase === 'blocking' ? 0 : callTiming.stalled());
  }
}

/**
 * The database, cache and HTTP calls of one request or task. The sums go through its totals, which
 * is where `log.time` has its own, and where an older copy of core looks for them.
 */
export class Calls {
  /** Those whose clocks run, the oldest first. */
  readonly running: Set<Call> = new Set();
  private groups = new Map<string, Group>();

  constructor(readonly totals: Totals) {}

  /** `name` must hold no values. */
  open(kind: CallKind, name: string, phase?: Phase): Call {
    const group = this.group(kind, name);
    // An older copy's totals cannot do this.
    (this.totals as Partial<Totals>).cancel?.(kind);
    this.totals.count(TIMES[kind], 0);
    this.totals.count(COUNTS[kind], 1);
    const repeats = ++group.count === REPEATED && isRepeated(group);
    if (repeats) group.at ??= callTiming.caller();
    return new Call(this, group, repeats).run(phase);
  }

  /** Starts a wait for a database connection. Call the result at its end. */
  wait(): () => void {
    const call = new Call(this).run('waiting');
    return () => call.end();
  }

  /** Older copies of core open their calls with this. */
  start(kind: CallKind, name: string): (failed?: boolean) => void {
    const call = this.open(kind, name);
    return (failed) => call.end(failed);
  }

  waitingFor(): string | undefined {
    const [oldest] = this.running;
    return oldest?.phase === 'waiting' ? 'db connection' : oldest?.group?.name;
  }

  /** Completes a closing line that has the totals. `explains` says that the work failed or is slow. */
  addTo(fields: Record<string, Value>, explains: boolean, rules: Rules): void {
    // A call that is still running counts up to now: it is where a request that timed out waited.
    for (const call of this.running) {
      const [ms, shown] = [call.bill(), fields[call.field]];
      if (typeof shown === 'number') fields[call.field] = threeDecimals(shown + ms);
    }
    const groups = [...this.groups.values()];
    const all = groups.reduce((sum, { ms }) => sum + ms, this.totals.sumOf?.('db_wait_ms') ?? 0);
    if (groups.length === 0 || !(explains || all >= NOTABLE_MS || groups.some(isNotable))) return;
    const calls = mostNotable(groups, SHOWN).map((group) => ({
      kind: group.kind,
      name: group.name,
      count: group.count,
      ms: threeDecimals(group.ms),
      errors: group.errors || undefined,
      status: group.status,
      repeated: isRepeated(group) || undefined,
      at: group.at,
    }));
    const key = Object.hasOwn(fields, 'calls') ? underscored('calls', fields) : 'calls';
    fields[key] = snapshotField('calls', calls, rules) ?? null;
  }

  private group(kind: CallKind, name: string): Group {
    const known = this.groups.get(name);
    if (known?.kind === kind) return known;
    // `PING` or `COMMIT` may be the name of two kinds of call.
    const key = known ? `${kind}\0${name}` : name;
    let group = known && this.groups.get(key);
    if (group) return group;
    if (this.groups.size >= MOST_GROUPS) {
      for (const call of this.running) call.bill();
      // Half go at once, so that a loop which starts late is not dropped again before it counts as repeated.
      const kept = new Set(mostNotable([...this.groups.values()], MOST_GROUPS / 2));
      this.groups = new Map([...this.groups].filter(([, other]) => kept.has(other)));
    }
    group = { kind, name, count: 0, ms: 0, errors: 0 };
    this.groups.set(key, group);
    return group;
  }
}

function isRepeated({ count, name }: Group): boolean {
  return count >= REPEATED && !TRANSACTION.test(name);
}

function isNotable(group: Group): boolean {
  return group.errors > 0 || isRepeated(group);
}

/** The longest first. A quick group that failed or was repeated displaces any but the longest two. */
function mostNotable(groups: Group[], most: number): Group[] {
  const longestFirst = (a: Group, b: Group): number => b.ms - a.ms;
  const rest = groups.sort(longestFirst).splice(2);
  const priority = (group: Group): number => (group.errors > 0 ? 2 : Number(isNotable(group)));
  rest.sort((a, b) => priority(b) - priority(a));
  return [...groups, ...rest.slice(0, most - 2).sort(longestFirst)];
}
