import { F, type Line } from '../line/line.js';
import { Frequent } from '../tally/frequent.js';
import type { Group } from '../tally/groups.js';
import type { Observer } from '../tally/tally.js';
import {
  errorKind,
  errorOf,
  hasErred,
  hasFailed,
  isStream,
  nameOf,
  type ErrorName,
  type Work,
} from '../tally/work.js';
import { RecentLines } from './recent-lines.js';

const MAX_KINDS = 500;
const MAX_LINES = 20;
/** Where counting stops, since all lines of a log may share one id. */
export const MAX_OMITTED = 100;
/** In characters: of the lines before an example's closing line, and of that line. */
const MAX_STORY_SIZE = 12_000;
const MAX_CLOSING_SIZE = 64_000;
/** Of each kind, for a group. */
const MAX_STORIES = 3;
/** In characters, for the stories of all groups together. */
const MAX_KEPT_SIZE = 6_000_000;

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

interface GroupStories {
  /** The slowest first. */
  slowest: (Story & { duration: number })[];
  /** The first request with each kind of error. */
  failed: (Story & { kind: string })[];
}

/** Each kind of error with the lines of the first request that had it, and some requests of each group. */
export class Examples implements Observer {
  readonly errors = new Frequent<ErrorExample>(MAX_KINDS);
  readonly byGroup = new Map<Group, GroupStories>();
  readonly #recent = new RecentLines();
  #keptSize = 0;

  other(line: Line): void {
    const id = idOf(line);
    if (id !== undefined) this.#recent.add(id, line);
  }

  add(work: Work, group: Group, operation?: Group): void {
    const { line, status } = work;
    const error = errorOf(work);
    if (error) this.#addError(work, error);
    this.#addToGroup(work, error, group);
    if (operation) this.#addToGroup(work, error, operation);
    // A task may be one step of a request.
    if (status === undefined) return this.other(line);
    const id = idOf(line);
    if (id !== undefined) this.#recent.end(id);
  }

  #addToGroup(work: Work, error: ErrorName | undefined, group: Group): void {
    let stories = this.byGroup.get(group);
    if (!stories) {
      if (this.#keptSize > MAX_KEPT_SIZE) return;
      this.byGroup.set(group, (stories = { slowest: [], failed: [] }));
    }
    const { slowest, failed } = stories;
    const { line, duration } = work;
    if (failed.length < MAX_STORIES && hasFailed(work)) {
      const kind = error ? errorKind(error) : '';
      // A request is shown once.
      if (!failed.some((story) => story.kind === kind))
        return this.#keep(failed, { ...this.#storyOf(line), kind });
    }
    if (duration > (slowest[MAX_STORIES - 1]?.duration ?? -1) && !isStream(work)) {
      if (slowest.length === MAX_STORIES) this.#keptSize -= sizeOf(slowest.pop()!);
      this.#keep(slowest, { ...this.#storyOf(line), duration });
      slowest.sort((a, b) => b.duration - a.duration);
    }
  }

  /** Groups that have begun may go past the limit, up to twice, so that a scanner cannot crowd them out. */
  #keep<Kept extends Story>(stories: Kept[], story: Kept): void {
    if (this.#keptSize > 2 * MAX_KEPT_SIZE) return;
    this.#keptSize += sizeOf(story);
    stories.push(story);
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

function sizeOf({ lines }: Story): number {
  return lines.reduce((sum, json) => sum + json.length, 0);
}

function idOf(line: Line): number | undefined {
  return line.hash(F.request_id) ?? line.hash(F.task_id);
}
