import { F, type Line } from '../line/line.js';
import { Frequent } from '../tally/frequent.js';
import type { Observer } from '../tally/tally.js';
import { errorKind, errorOf, hasErred, nameOf, type ErrorName, type Work } from '../tally/work.js';
import { RecentLines } from './recent-lines.js';

const MAX_KINDS = 500;
const MAX_LINES = 20;
/** Where counting stops, since all lines of a log may share one id. */
export const MAX_OMITTED = 100;
/** In characters: of the lines before an example's closing line, and of that line. */
const MAX_STORY_SIZE = 12_000;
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
  readonly #recent = new RecentLines();

  other(line: Line): void {
    const id = idOf(line);
    if (id !== undefined) this.#recent.add(id, line);
  }

  add(work: Work): void {
    const { line, status } = work;
    const error = errorOf(work);
    if (error) this.#addError(work, error);
    // A task may be one step of a request.
    if (status === undefined) return this.other(line);
    const id = idOf(line);
    if (id !== undefined) this.#recent.end(id);
  }

  #addError(work: Work, error: ErrorName): void {
    const { line } = work;
    const { time } = line;
    const example = this.errors.add(errorKind(error), work.weight, () => {
      const { lines, omitted } = this.#storyOf(line);
      const { type, message } = error;
      return {
        type,
        message,
        lines,
        omitted,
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

  /** The last lines before an error tell the most about it. */
  #storyOf(closing: Line): Story {
    const id = idOf(closing);
    const story: Story = { lines: [], omitted: 0 };
    let size = 0;
    for (const json of id === undefined ? [] : this.#recent.of(id)) {
      size += json?.length ?? 0;
      if (json && size <= MAX_STORY_SIZE && story.lines.length < MAX_LINES)
        story.lines.unshift(json);
      else if (++story.omitted === MAX_OMITTED) break;
    }
    const json = closing.json();
    if (json.length > MAX_CLOSING_SIZE) story.omitted++;
    else story.lines.push(json);
    return story;
  }
}

function idOf(line: Line): number | undefined {
  return line.hash(F.request_id) ?? line.hash(F.task_id);
}
