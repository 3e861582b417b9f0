import { isAmount } from '../line/entry.js';
import { F, type Line } from '../line/line.js';
import type { Label } from './label.js';
import { Latency } from './latency.js';
import type { Work } from './work.js';

export const MAX_GROUPS = 10_000;

const SUMS = [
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
  errors = 0;
  aborts = 0;
  /** Answers with a 4xx. */
  refusals = 0;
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

  add({ line, status = 0, duration, weight }: Work, isError: boolean): void {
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
    const queries = amountOf(line, F.db_count);
    this.queries += queries * weight;
    this.queriesSquared += queries * queries * weight;
  }
}

function amountOf(line: Line, slot: number): number {
  const value = line.get(slot);
  return isAmount(value) ? value : 0;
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
    const groups = this.all.toSorted((a, b) => b.latency.total - a.latency.total);
    return this.overflow ? [...groups, this.overflow] : groups;
  }
}
