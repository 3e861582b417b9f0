// Decides which requests are "before" and which are "after".
import { failure, usageFailure } from '../failure.js';
import { parseTime } from '../filter.js';
import type { Line } from '../line/line.js';
import { toLabel, type Label } from '../tally/label.js';
import { localTime, shown } from '../text/values.js';

const MAX_VALUES = 100;
/** Values that first turn up this early in a log were all there from its start. */
const START_SHARE = 0.05;
const START_LINES = 100;

export interface SideOptions {
  at?: string;
  by?: string[];
  before?: string;
  after?: string;
}

/** The requests that share a value of the field, or a side of the time. */
export interface Part {
  value: Label;
  name: string;
  first: number;
  last: number;
  /** How many requests were read before the first of this part. */
  position: number;
}

/** Sorts requests into parts while they are read, and names two of the parts at the end. */
export class Sides {
  /** The field, unless the log is split at a time. */
  readonly field: string | undefined;
  readonly parts = new Map<Label, Part>();
  readonly #partOf: (line: Line) => Label;
  /** The two parts, if they are known from the start. */
  readonly #names: { before: string; after: string } | undefined;
  #position = 0;

  constructor({ at, by, before, after }: SideOptions) {
    const field = by?.[0]?.trim();
    if (
      (at === undefined) === (by === undefined) ||
      (by && (by.length > 1 || !field || field.includes(',')))
    ) {
      throw usageFailure('compare needs either --at TIME or --by FIELD, as in --by version');
    }
    this.field = field;
    if (field === undefined) {
      if (before !== undefined || after !== undefined)
        throw usageFailure('--before and --after go with --by');
      const time = parseTime('--at', at!);
      this.#names = { before: `before ${localTime(time)}`, after: `from ${localTime(time)}` };
      this.#partOf = (line) => (line.time < time ? 'before' : line.time >= time ? 'after' : null);
    } else if (before === undefined && after === undefined) {
      this.#partOf = (line) => toLabel(line.field(field));
    } else {
      const name = (value?: string): string =>
        value === undefined ? `any other ${field}` : `${field}=${value}`;
      this.#names = { before: name(before), after: name(after) };
      const rest = before === undefined ? 'before' : after === undefined ? 'after' : null;
      this.#partOf = (line) => {
        const value = String(toLabel(line.field(field)));
        return value === before ? 'before' : value === after ? 'after' : rest;
      };
    }
  }

  /** Null for a request that is on neither side. */
  add(line: Line): Label {
    const value = this.#partOf(line);
    let part = this.parts.get(value);
    if (!part) {
      if (this.parts.size > MAX_VALUES) {
        throw failure(`${this.field} has over ${MAX_VALUES} values. Name one with --after VALUE`);
      }
      const name =
        this.#names?.[value as 'before'] ??
        (value === null ? `no ${this.field}` : `${this.field}=${value}`);
      part = { value, name, first: Infinity, last: -Infinity, position: this.#position };
      this.parts.set(value, part);
    }
    this.#position++;
    const { time } = line;
    if (time < part.first) part.first = time;
    if (time > part.last) part.last = time;
    return value;
  }

  choose(): [before: Part, after: Part] {
    const names = this.#names;
    if (names) {
      const [before, after] = [this.parts.get('before'), this.parts.get('after')];
      if (before && after) return [before, after];
      const { first = NaN, last = NaN } = before ?? after ?? {};
      const span =
        this.field === undefined && first <= last
          ? `: the log runs from ${localTime(first)} to ${localTime(last)}`
          : '';
      throw failure(
        `no requests ${this.field ? 'with ' : ''}${before ? names.after : names.before}${span}`,
      );
    }
    const parts = this.#inOrder();
    // Lines from before the field was added are a side only if there is no other.
    const named = parts.filter((part) => part.value !== null);
    const unnamed = this.parts.get(null);
    if (named.length === 0) throw failure(`no request line has the field "${this.field}"`);
    const before = named.at(-2) ?? unnamed;
    if (!before)
      throw failure(`every request has ${shown(named[0]!.name)}, so there is nothing to compare`);
    return [before, named.at(-1)!];
  }

  /** By when they first turn up. Those that run side by side from the start go by name: 1.9, 1.10. */
  #inOrder(): Part[] {
    const parts = [...this.parts.values()];
    const start = Math.min(...parts.map((part) => part.first));
    const end = Math.max(...parts.map((part) => part.last));
    const oldest = parts.find((part) => part.first === start);
    const arrival = (part: Part): number => {
      const isEarly =
        part.first <= start + START_SHARE * (end - start) ||
        Math.abs(part.position - (oldest?.position ?? 0)) < START_LINES;
      return !oldest || (isEarly && part.first <= oldest.last) ? start : part.first;
    };
    return parts.sort(
      (a, b) =>
        arrival(a) - arrival(b) ||
        String(a.value).localeCompare(String(b.value), 'en', { numeric: true }),
    );
  }
}
