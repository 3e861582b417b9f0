import { DDSketch } from '@datadog/sketches-js';

/** The upper edges of the histogram's buckets, in ms. One more bucket takes the rest. */
export const BUCKET_EDGES = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000];

/** Half of the 1% that is promised, which leaves room for rounding. */
const ACCURACY = 0.005;
// The sketch grows with the logarithm of its range, so bounding the range bounds its memory.
const MIN_MS = 1e-4;
const MAX_MS = 1e9;

/** The durations of one group of requests. */
export class Latency {
  readonly buckets = new Float64Array(BUCKET_EDGES.length + 1);
  readonly #sketch = new DDSketch({ relativeAccuracy: ACCURACY });
  count = 0;
  total = 0;
  min = Infinity;
  max = 0;

  add(ms: number, weight: number): void {
    if (Number.isNaN(ms)) return;
    this.#sketch.accept(ms < MIN_MS ? 0 : Math.min(ms, MAX_MS), weight);
    this.count += weight;
    this.total += ms * weight;
    if (ms < this.min) this.min = ms;
    if (ms > this.max) this.max = ms;
    let bucket = 0;
    while (bucket < BUCKET_EDGES.length && ms > BUCKET_EDGES[bucket]!) bucket++;
    this.buckets[bucket]! += weight;
  }

  merge(other: Latency): void {
    // The sketch's own merge loses counts when the highest key is 0, as it is for 1 ms.
    const { store, mapping, zeroCount } = other.#sketch;
    if (zeroCount > 0) this.#sketch.accept(0, zeroCount);
    store.bins.forEach((count, bin) => {
      if (count > 0) this.#sketch.accept(mapping.value(bin + store.offset), count);
    });
    this.count += other.count;
    this.total += other.total;
    this.min = Math.min(this.min, other.min);
    this.max = Math.max(this.max, other.max);
    other.buckets.forEach((count, bucket) => (this.buckets[bucket]! += count));
  }

  /** How many requests took longer than `ms`, to within the accuracy of the sketch. */
  countAbove(ms: number): number {
    const { store, mapping } = this.#sketch;
    const first = mapping.key(Math.max(ms, MIN_MS)) + 1 - store.offset;
    return store.bins.slice(Math.max(first, 0)).reduce((sum, count) => sum + count, 0);
  }

  /**
   * The least duration that `share` of the requests do not exceed (the nearest rank). The sketch's
   * own quantile rounds the rank down, and would call the faster of two requests their p99.
   * It is NaN, which JSON shows as null, if no request has a duration.
   */
  percentile(share: number): number {
    if (this.count === 0) return NaN;
    const { store, mapping, zeroCount } = this.#sketch;
    // keyAtRank wants more than `rank` requests, and exactly that many are enough.
    const rank = share * this.count * (1 - 1e-12) - zeroCount;
    const estimate = rank < 0 ? 0 : mapping.value(store.keyAtRank(rank));
    return Math.min(Math.max(Number(estimate.toPrecision(4)), this.min), this.max);
  }
}
