import { F } from '../line/line.js';
import type { Label } from './label.js';
import { Latency } from './latency.js';
import { amountOf, hasFailed, type Work } from './work.js';

export const MAX_GROUPS = 10_000;

/** A wait or a stall counts as a delay from this long, and from this share of the duration. */
const DELAY = { ms: 20, share: 0.3 };

const SUMS = [
  'count',
  'failed',
  'dbWaitMs',
  'blockedMs',
  'waited',
  'blocked',
  'errors',
  'aborts',
  'refusals',
  'dbMs',
  'cacheMs',
  'httpMs',
  'queries',
  'queriesSquared',
  'weightsSquared',
  'errorWeightsSquared',
] as const;

/** The sums over the requests or tasks that share a key. All are weighted by `sample_rate`. */
export class Group {
  readonly key: Label[];
  readonly latency = new Latency();
  /** More than `latency` counts, if some have no duration. */
  count = 0;
  errors = 0;
  failed = 0;
  aborts = 0;
  /** Answers with a 4xx. */
  refusals = 0;
  /** Those that were delayed by the wait for a connection, and by other work on the event loop. */
  waited = 0;
  blocked = 0;
  dbWaitMs = 0;
  blockedMs = 0;
  dbMs = 0;
  cacheMs = 0;
  httpMs = 0;
  queries = 0;
  /** Sums of squares, which tell how much of a difference is noise. */
  queriesSquared = 0;
  weightsSquared = 0;
  errorWeightsSquared = 0;

  constructor(key: Label[]) {
    this.key = key;
  }

  add(work: Work, isError: boolean): void {
    const { line, status = 0, duration, weight } = work;
    this.count += weight;
    if (hasFailed(work)) this.failed += weight;
    this.latency.add(duration, weight);
    this.weightsSquared += weight * weight;
    if (isError) {
      this.errors += weight;
      this.errorWeightsSquared += weight * weight;
    }
    if (line.get(F.aborted) === true) this.aborts += weight;
    else if (status >= 400 && status < 500) this.refusals += weight;
    this.dbMs += amountOf(line, F.db_ms) * weight;
    this.cacheMs += amountOf(line, F.cache_ms) * weight;
    this.httpMs += amountOf(line, F.http_ms) * weight;
    const waitMs = amountOf(line, F.db_wait_ms);
    this.dbWaitMs += waitMs * weight;
    if (isDelay(waitMs, duration)) this.waited += weight;
    const blockedMs = amountOf(line, F.blocked_ms);
    this.blockedMs += blockedMs * weight;
    if (isDelay(blockedMs, duration)) this.blocked += weight;
    const queries = amountOf(line, F.db_count);
    this.queries += queries * weight;
    this.queriesSquared += queries * queries * weight;
  }
}

export function isDelay(ms: unknown, duration: number): ms is number {
  return typeof ms === 'number' && ms >= DELAY.ms && ms >= DELAY.share * duration;
}

export function mergeGroups(groups: Group[]): Group {
  const all = new Group([]);
  for (const group of groups) {
    all.latency.merge(group.latency);
    for (const sum of SUMS) all[sum] += group[sum];
  }
  return all;
}

/** One level for each part of the key, which spares joining the parts for every line. */
interface Branch {
  children?: Map<Label, Branch>;
  group?: Group;
}

/** The first MAX_GROUPS keys get a group each, with exact figures. Later ones share `overflow`. */
export class Groups {
  readonly all: Group[] = [];
  overflow: Group | undefined;
  readonly #root: Branch = {};

  /** The caller may reuse `key`. */
  find(key: Label[]): Group {
    let branch = this.#root;
    for (const part of key) {
      let child = branch.children?.get(part);
      if (!child) {
        if (this.all.length === MAX_GROUPS) return (this.overflow ??= new Group([]));
        child = {};
        (branch.children ??= new Map()).set(part, child);
      }
      branch = child;
    }
    if (!branch.group) this.all.push((branch.group = new Group([...key])));
    return branch.group;
  }

  /** The most time first, and the overflow last. */
  byTime(): Group[] {
    const groups = this.all.toSorted(
      (a, b) => b.latency.total - a.latency.total || b.count - a.count,
    );
    return this.overflow ? [...groups, this.overflow] : groups;
  }
}
