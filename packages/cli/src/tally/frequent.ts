/** Counts things by key. Keys from a log often hold ids, so the rare ones have to go. */
export class Frequent<Item extends { count: number }> {
  /** Whether keys were forgotten, which makes the counts lower bounds. */
  pruned = false;
  readonly #limit: number;
  #items = new Map<string, Item>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Adds `weight` to the key's item, which `create` makes with a count of 0 if there is none. */
  add(key: string, weight: number, create: () => Item): Item {
    let item = this.#items.get(key);
    if (!item) {
      if (this.#items.size === this.#limit) {
        this.#items = new Map(this.#byCount().slice(0, this.#limit / 2));
        this.pruned = true;
      }
      this.#items.set(key, (item = create()));
    }
    item.count += weight;
    return item;
  }

  top(limit = this.#limit): Item[] {
    return this.#byCount()
      .slice(0, limit)
      .map(([, item]) => ({ ...item, count: Math.round(item.count) }));
  }

  #byCount(): [string, Item][] {
    return [...this.#items].sort((a, b) => b[1].count - a[1].count);
  }
}
