import type { Group } from '../tally/groups.js';
import type { Latency } from '../tally/latency.js';
import type { Observer } from '../tally/tally.js';
import { isStream, type Work } from '../tally/work.js';
import type { Question } from './question.js';
import { Sample, type Row } from './sample.js';

const SELECTED_LINES = 8000;
const OTHER_LINES = 16_000;

/**
 * From where a request is slow for its route: the 95th percentile, or four times the median if that
 * is less, as when many are slow. A route whose requests all take about as long has no slow ones.
 */
export function slowFrom(latency: Latency): number {
  // Percentiles are good to 1%, and the requests at the percentile belong to the slow.
  const tail = Math.min(0.99 * latency.percentile(0.95), 4 * latency.percentile(0.5));
  const quick = latency.percentile(0.25);
  return Math.max(tail, 1.5 * quick, quick + 1.5);
}

/** Samples the lines that a question is about, and the others. Tasks count only if there is no request. */
export class Selection implements Observer {
  readonly question: Question;
  noun: 'request' | 'task' = 'task';
  count = 0;
  #selectedCount = 0;
  #selected = new Sample(SELECTED_LINES);
  #others = new Sample(OTHER_LINES);
  readonly #limits = new Map<Group, { slowFrom: number; until: number }>();

  constructor(question: Question) {
    this.question = question;
  }

  get isComplete(): boolean {
    return this.#selected.isComplete && this.#others.isComplete;
  }

  /** Undefined for `slow`, where only the sample can tell. */
  get selectedCount(): number | undefined {
    return this.question.selects && this.#selectedCount;
  }

  add(work: Work, route: Group, operation?: Group): void {
    // Where one route serves many operations, a request is slow or not beside those of its own.
    const group = operation ?? route;
    if (work.status === undefined) {
      if (this.noun === 'request') return;
    } else if (this.noun === 'task') {
      this.noun = 'request';
      this.count = this.#selectedCount = 0;
      this.#selected = new Sample(SELECTED_LINES);
      this.#others = new Sample(OTHER_LINES);
    }
    if (!this.question.selects && isStream(work)) work = { ...work, duration: NaN };
    const selected = this.question.selects?.(work) ?? this.#seemsSlow(work, group);
    this.count += work.weight;
    if (selected) this.#selectedCount += work.weight;
    (selected ? this.#selected : this.#others).offer(work, group, selected);
  }

  rows(): Row[] {
    const rows = [...this.#selected.rows(), ...this.#others.rows()];
    if (this.question.selects) return rows;
    const groups = new Set(rows.map((row) => row.group));
    const limits = new Map([...groups].map((group) => [group, slowFrom(group.latency)]));
    for (const row of rows) row.selected = row.duration >= limits.get(row.group)!;
    return rows;
  }

  /** Only chooses the sample. A wrong guess is put right in `rows`, where the line keeps its weight. */
  #seemsSlow({ duration }: Work, group: Group): boolean {
    const { latency } = group;
    let limit = this.#limits.get(group);
    if (!limit || latency.count >= limit.until) {
      limit = { slowFrom: slowFrom(latency), until: 1.25 * latency.count + 5 };
      this.#limits.set(group, limit);
    }
    return duration >= limit.slowFrom;
  }
}
