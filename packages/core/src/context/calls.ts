import { type Value, underscored } from '../model/event.js';
import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import type { Rules } from '../secrets/rules.js';
import { snapshotField } from '../values/snapshot.js';
import type { Scope } from './scope.js';
import type { Totals } from './totals.js';
import { totalsOf } from './unit.js';

type CallKind = 'db' | 'cache' | 'http';

const SHOWN = 5;
const MOST_GROUPS = 100;
const REPEATED = 10;
const NOTABLE_MS = 100;

/** Time that is summed over calls, some of which may still be running. */
interface Clock {
  /** The ends of the calls, less their starts. */
  sum: number;
  running: number;
}

/** The calls that have one name. */
interface Group extends Clock {
  readonly kind: CallKind;
  readonly name: string;
  count: number;
  errors: number;
  status: number | undefined;
}

/** A field of the line, such as `db_ms`. `finished` is the time that the unit's totals already have. */
interface Field extends Clock {
  readonly name: string;
  finished: number;
}

/** Ends a call; only its first use counts. `waited` is the part of it spent without a connection. */
type EndCall = (failed?: boolean, status?: number, waited?: number) => void;

/** Where to record a call that is made in `scope`. Calls that a handler makes are not counted. */
export function callsOf(scope: Scope | undefined): Calls | undefined {
  const unit = scope?.within ? undefined : scope?.unit;
  const totals = totalsOf(unit);
  return unit && totals && (unit.calls ??= new Calls(totals));
}

const field = (name: string): Field => ({ name, sum: 0, running: 0, finished: 0 });
const COUNTS = { db: 'db_count', cache: 'cache_count', http: 'http_count' };

/**
 * The database, cache and HTTP calls of one request or task. The sums go through its totals, which
 * is where `log.time` has its own, and where an older copy of core looks for them.
 */
export class Calls {
  private groups = new Map<string, Group>();
  private readonly fields = {
    db: field('db_ms'),
    wait: field('db_wait_ms'),
    cache: field('cache_ms'),
    http: field('http_ms'),
  };

  constructor(private readonly totals: Totals) {}

  /** `name` must hold no values. Give `started` if the call began earlier. */
  start(kind: CallKind, name: string, started: number = monotonicNow()): EndCall {
    const group = this.group(kind, name);
    const field = this.fields[kind];
    // An older copy's totals cannot do this.
    (this.totals as Partial<Totals>).cancel?.(kind);
    this.begin(field, started);
    this.totals.count(COUNTS[kind], 1);
    group.count++;
    group.running++;
    group.sum -= started;

    let over = false;
    return (failed, status, waited = 0) => {
      if (over) return;
      over = true;
      const ended = monotonicNow() - waited;
      this.finish(field, started, ended);
      group.running--;
      group.sum += ended;
      if (failed) group.errors++;
      if (status !== undefined) group.status = status;
      if (waited > 0) this.totals.count('db_wait_ms', waited);
    };
  }

  /** Starts a wait for a database connection. Call the result once, at its end. */
  wait(): () => void {
    const started = monotonicNow();
    this.begin(this.fields.wait, started);
    return () => this.finish(this.fields.wait, started, monotonicNow());
  }

  /** Completes a closing line that has the totals. `explains` says that the work failed or is slow. */
  addTo(fields: Record<string, Value>, explains: boolean, rules: Rules): void {
    const now = monotonicNow();
    let all = 0;
    for (const field of Object.values(this.fields)) {
      const [ms, shown] = [read(field, now), fields[field.name]];
      all += ms;
      // A call that is still running counts up to now: it is where a request that timed out waited.
      if (field.running > 0 && typeof shown === 'number') {
        fields[field.name] = threeDecimals(shown + ms - field.finished);
      }
    }
    const groups = [...this.groups.values()];
    if (groups.length === 0 || !(explains || all >= NOTABLE_MS || groups.some(isNotable))) return;
    const calls = mostNotable(groups, SHOWN, now).map((group) => ({
      kind: group.kind,
      name: group.name,
      count: group.count,
      ms: threeDecimals(read(group, now)),
      errors: group.errors || undefined,
      status: group.status,
      repeated: group.count >= REPEATED || undefined,
    }));
    const key = Object.hasOwn(fields, 'calls') ? underscored('calls', fields) : 'calls';
    fields[key] = snapshotField('calls', calls, rules) ?? null;
  }

  private begin(field: Field, started: number): void {
    this.totals.count(field.name, 0);
    field.running++;
    field.sum -= started;
  }

  private finish(field: Field, started: number, ended: number): void {
    this.totals.count(field.name, ended - started);
    field.finished += ended - started;
    field.running--;
    field.sum += ended;
  }

  private group(kind: CallKind, name: string): Group {
    const known = this.groups.get(name);
    if (known?.kind === kind) return known;
    // `PING` or `COMMIT` may be the name of two kinds of call.
    const key = known ? `${kind}\0${name}` : name;
    let group = known && this.groups.get(key);
    if (group) return group;
    if (this.groups.size >= MOST_GROUPS) {
      // Half go at once, so that a loop which starts late is not dropped again before it counts as repeated.
      const kept = new Set(mostNotable([...this.groups.values()], MOST_GROUPS / 2, monotonicNow()));
      this.groups = new Map([...this.groups].filter(([, other]) => kept.has(other)));
    }
    group = { kind, name, count: 0, sum: 0, running: 0, errors: 0, status: undefined };
    this.groups.set(key, group);
    return group;
  }
}

function read({ sum, running }: Clock, now: number): number {
  return sum + running * now;
}

function isNotable({ errors, count }: Group): boolean {
  return errors > 0 || count >= REPEATED;
}

/** The longest first. A quick group that failed or was repeated displaces any but the longest two. */
function mostNotable(groups: Group[], most: number, now: number): Group[] {
  const longestFirst = (a: Group, b: Group): number => read(b, now) - read(a, now);
  const rest = groups.sort(longestFirst).splice(2);
  const priority = (group: Group): number => (group.errors > 0 ? 2 : Number(isNotable(group)));
  rest.sort((a, b) => priority(b) - priority(a));
  return [...groups, ...rest.slice(0, most - 2).sort(longestFirst)];
}
