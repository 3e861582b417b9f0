import type { Label } from './label.js';

export const MAX_ERRORS = 2000;

export interface ErrorCount {
  type: Label;
  message: Label;
  count: number;
  /** Of the last request read with this error. */
  request_id: Label;
}

/** Counts errors by type and message. Messages often hold ids, so the rare ones have to go. */
export class FrequentErrors {
  /** Whether errors were forgotten, which makes the counts lower bounds. */
  pruned = false;
  #counts = new Map<string, ErrorCount>();

  add(type: Label, message: Label, requestId: Label, weight: number): void {
    const key = JSON.stringify([type, message]);
    let known = this.#counts.get(key);
    if (!known) {
      if (this.#counts.size === MAX_ERRORS) this.#forgetRarerHalf();
      known = { type, message, count: 0, request_id: null };
      this.#counts.set(key, known);
    }
    known.count += weight;
    known.request_id = requestId ?? known.request_id;
  }

  top(limit: number): ErrorCount[] {
    return this.#byCount()
      .slice(0, limit)
      .map(([, error]) => ({ ...error, count: Math.round(error.count) }));
  }

  #forgetRarerHalf(): void {
    this.#counts = new Map(this.#byCount().slice(0, MAX_ERRORS / 2));
    this.pruned = true;
  }

  #byCount(): [string, ErrorCount][] {
    return [...this.#counts].sort((a, b) => b[1].count - a[1].count);
  }
}
