// The errors and the calls of each group, to tell which of them are new.
import { F } from '../line/line.js';
import { callsOf, type Call } from '../tally/calls.js';
import { Frequent } from '../tally/frequent.js';
import type { Group } from '../tally/groups.js';
import type { Observer } from '../tally/tally.js';
import { errorKind, errorOf, hasErred, type ErrorName, type Work } from '../tally/work.js';

export const MAX_KINDS = 10_000;

export interface Seen<Item> {
  item: Item;
  group: Group;
  kind: string;
  /** The requests that had it, and the lines that they are estimated from. */
  count: number;
  lines: number;
}

class ByGroup<Item> {
  readonly counts = new Frequent<Seen<Item>>(MAX_KINDS);
  #lists: Map<Group, Seen<Item>[]> | undefined;

  add(group: Group, kind: string, weight: number, create: () => Item): Item {
    const key = JSON.stringify([group.key, kind]);
    const seen = this.counts.add(key, weight, () => ({
      item: create(),
      group,
      kind,
      count: 0,
      lines: 0,
    }));
    seen.lines++;
    return seen.item;
  }

  /** What `after` has and `before` lacks, the most frequent first. For when all lines have been read. */
  fresh(before: Group, after: Group): Seen<Item>[] {
    if (!this.#lists) {
      this.#lists = new Map();
      for (const seen of this.counts.top()) {
        if (!this.#lists.get(seen.group)?.push(seen)) this.#lists.set(seen.group, [seen]);
      }
    }
    const known = new Set(this.#lists.get(before)?.map(({ kind }) => kind));
    return (this.#lists.get(after) ?? []).filter(({ kind }) => !known.has(kind));
  }
}

export class News implements Observer {
  readonly errors = new ByGroup<ErrorName>();
  /** Their `count` and `ms` are sums over the requests. */
  readonly calls = new ByGroup<Call>();
  /** How many of each group's requests list their calls. */
  readonly listing = new Map<Group, number>();

  add(work: Work, ...groups: [Group, Group?]): void {
    const { line, weight } = work;
    const error = hasErred(work) ? errorOf(work) : undefined;
    if (!error && !line.has(F.calls)) return;
    const calls = callsOf(line.get(F.calls));
    for (const group of groups) {
      if (!group) continue;
      if (error) this.errors.add(group, errorKind(error), weight, () => error);
      if (calls.length > 0) this.listing.set(group, (this.listing.get(group) ?? 0) + weight);
      for (const call of calls) {
        const sums = this.calls.add(group, String(call.name), weight, () => ({
          ...call,
          count: 0,
          ms: 0,
        }));
        sums.count += call.count * weight;
        sums.ms += call.ms * weight;
      }
    }
  }
}
