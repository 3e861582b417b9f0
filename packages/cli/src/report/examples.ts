import { F, type Line } from '../line/line.js';
import { Frequent } from '../tally/frequent.js';
import { toLabel } from '../tally/label.js';
import type { Observer } from '../tally/tally.js';
import { errorKind, errorOf, hasErred, nameOf, type ErrorName, type Work } from '../tally/work.js';

const MAX_KINDS = 500;
const MAX_LINES = 20;
/** In characters: of the lines held for one request, and of one generation of all that is held. */
const MAX_REQUEST_SIZE = 12_000;
const GENERATION_SIZE = 2 * 2 ** 20;
const MAX_CLOSING_SIZE = 64_000;

export interface Story {
  /** The lines of one request, as JSON, in order. */
  lines: string[];
  /** How many more it had. */
  omitted: number;
}

export interface ErrorExample extends ErrorName, Story {
  count: number;
  /** Whether it is a failure of the server's, and not the reason for a 4xx. */
  erred: boolean;
  where: string;
  first: number;
  last: number;
}

/** Each kind of error, with the lines of the first request that had it. */
export class Examples implements Observer {
  readonly errors = new Frequent<ErrorExample>(MAX_KINDS);
  /** The lines of requests that have not ended. When there are too many, the older ones go. */
  #open = new Map<unknown, Story>();
  #older = new Map<unknown, Story>();
  #size = 0;

  other(line: Line): void {
    const id = idOf(line);
    if (id === null) return;
    const json = line.json();
    const story = this.#open.get(id) ?? this.#older.get(id) ?? { lines: [], omitted: 0 };
    story.lines.push(json);
    // The last lines before an error tell the most about it.
    while (story.lines.length > MAX_LINES || sizeOf(story) > MAX_REQUEST_SIZE) {
      story.lines.shift();
      story.omitted++;
    }
    this.#open.set(id, story);
    this.#size += json.length;
    if (this.#size > GENERATION_SIZE)
      [this.#older, this.#open, this.#size] = [this.#open, new Map(), 0];
  }

  add(work: Work): void {
    const error = errorOf(work);
    if (error) this.#addError(work, error);
    if (work.status === undefined) {
      if (work.line.has(F.request_id)) this.other(work.line);
    } else if (this.#open.size > 0 || this.#older.size > 0) {
      // A later request may have the same id: pino-http counts from 1 in every process.
      const id = idOf(work.line);
      this.#open.delete(id);
      this.#older.delete(id);
    }
  }

  #addError(work: Work, error: ErrorName): void {
    const { line } = work;
    const { time } = line;
    const example = this.errors.add(errorKind(error), work.weight, () => {
      const id = idOf(line);
      const { lines = [], omitted = 0 } = this.#open.get(id) ?? this.#older.get(id) ?? {};
      const json = line.json();
      const story =
        json.length > MAX_CLOSING_SIZE
          ? { lines: [...lines], omitted: omitted + 1 }
          : { lines: [...lines, json], omitted };
      return {
        ...error,
        ...story,
        count: 0,
        erred: false,
        where: nameOf(line),
        first: time,
        last: time,
      };
    });
    example.erred ||= hasErred(work);
    if (time < example.first) example.first = time;
    if (time > example.last) example.last = time;
  }
}

function idOf(line: Line): unknown {
  return toLabel(line.get(F.request_id) ?? line.field('task_id'));
}

function sizeOf({ lines }: Story): number {
  return lines.reduce((sum, line) => sum + line.length, 0);
}
