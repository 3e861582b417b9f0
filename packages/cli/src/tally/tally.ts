import type { Filter } from '../filter.js';
import { hasOwnWords, isAmount, isObject, isRequest, restatesRequest } from '../line/entry.js';
import { F, type Line } from '../line/line.js';
import { Reader, type Visitor } from '../reader.js';
import { Events } from './events.js';
import { Frequent } from './frequent.js';
import { Groups, type Group } from './groups.js';
import { toLabel, type Label } from './label.js';
import { Timeline } from './timeline.js';
import { OnceEach } from './twice.js';
import {
  closesTask,
  errorOf,
  hasErred,
  isServerError,
  isStream,
  type ErrorName,
  type Work,
} from './work.js';

export const TOP = 10;
export const MAX_ERRORS = 2000;
/** A rate below this is a mistake, and its weight would drown every other line. */
const MIN_SAMPLE_RATE = 1e-9;

export interface ErrorCount extends ErrorName {
  count: number;
  /** Of the last request read with this error. */
  request_id: Label;
}

export interface SlowRequest {
  duration_ms: number;
  request_id: Label;
  time: Label;
  method: Label;
  path: Label;
  route: Label;
  status: number;
}

/** What a command gathers beside the sums. */
export interface Observer {
  /** A request or task that passed the filters, after it was added to its group and to that of its operation. */
  add?(work: Work, group: Group, operation?: Group): void;
  /** Any other line, whatever the filters say. */
  other?(line: Line): void;
  /** Every line between `--since` and `--until`, whatever the other filters say. */
  any?(line: Line): void;
}

export type KeyPart = (line: Line) => unknown;

export const BY_ROUTE: KeyPart[] = [(line) => line.get(F.method), (line) => line.route];

export interface TallyOptions {
  filter: Filter | undefined;
  /** What requests are grouped by. */
  key?: KeyPart[];
  /** Ends the key of every group, of tasks and operations too. */
  part?: KeyPart;
  observers?: Observer[];
  latencyOverTime?: boolean;
  /** What counts as an error. By default a request's 5xx, and an operation's or a task's own error. */
  isError?: (work: Work) => boolean;
}

/** Adds up the lines of a log, in memory that does not depend on their number. */
export class Tally implements Visitor {
  readonly once: OnceEach = new OnceEach(this);
  readonly reader: Reader = new Reader(this.once);
  /** A line that is not counted here is counted by `reader` or `once`. */
  readonly lines = { requests: 0, other: 0, filtered: 0 };
  readonly groups = new Groups();
  readonly tasks = new Groups();
  readonly graphql = new Groups();
  readonly rpc = new Groups();
  readonly events = new Events();
  readonly timeline: Timeline;
  readonly errors = new Frequent<ErrorCount>(MAX_ERRORS);
  readonly slowest: SlowRequest[] = [];
  readonly aborts = { client: 0, server: 0, exit: 0, unknown: 0 };
  dropped = 0;
  untimed = 0;
  sampled = false;

  readonly #filter: Filter | undefined;
  readonly #keyParts: KeyPart[];
  readonly #part: KeyPart | undefined;
  readonly #observers: Observer[];
  readonly #isError: TallyOptions['isError'];
  readonly #key: Label[] = [];

  constructor(options: TallyOptions) {
    const { filter, key = BY_ROUTE, observers = [], latencyOverTime = false } = options;
    this.#isError = options.isError;
    this.#filter = filter;
    this.#part = options.part;
    this.#keyParts = options.part ? [...key, options.part] : key;
    this.#observers = observers;
    this.timeline = new Timeline(latencyOverTime);
  }

  line(line: Line): void {
    if (this.#filter?.inRange(line) !== false) {
      this.events.line(line);
      for (const observer of this.#observers) observer.any?.(line);
    }
    const method = line.get(F.method);
    const status = line.get(F.status);
    const duration = line.get(F.duration_ms);
    // A job's own fields may well be a method, a path and a status.
    const isTask = isAmount(duration) && closesTask(line);
    const hasFigures = method !== undefined && status !== undefined;
    if (hasFigures && !isTask && wasServed(line, method)) {
      if (!isRequest(method, status, duration)) this.reader.skip('malformed');
      else if (this.#filter?.matches(line) === false) this.lines.filtered++;
      else this.#addRequest(line, status as number, (duration ?? NaN) as number);
      return;
    }

    this.lines.other++;
    if (isTask) {
      if (this.#filter?.matches(line) !== false) this.#addTask(line, duration);
      return;
    }
    const dropped = line.get(F.dropped);
    if (isAmount(dropped) && line.get(F.module) === 'canonlog') {
      // The lost lines might have matched any filter, but their time is known.
      if (this.#filter?.inRange(line) !== false) this.dropped += dropped;
    }
    for (const observer of this.#observers) observer.other?.(line);
  }

  text(text: string, time: number): void {
    if (this.#filter?.inRange({ time }) !== false) this.events.text(text, time);
  }

  #addRequest(line: Line, status: number, duration: number): void {
    this.lines.requests++;
    const weight = weightOf(line);
    if (weight !== 1) this.sampled = true;
    if (Number.isNaN(duration)) this.untimed++;
    const work = { line, status, duration, weight };
    const isError = this.#isError ? this.#isError(work) : isServerError(status);

    const key = this.#key;
    for (let part = 0; part < this.#keyParts.length; part++) {
      key[part] = toLabel(this.#keyParts[part]!(line));
    }
    const group = this.groups.find(key);
    group.add(work, isError);
    this.timeline.add(line.time, duration, weight, isError);

    if (isError || line.has(F.error)) this.#addError(work);
    const operation = this.#operationOf(line, key.at(-1)!);
    operation?.add(work, (this.#isError ?? hasErred)(work));
    if (line.get(F.aborted) === true) {
      const by = line.get(F.closed_by);
      this.aborts[by === 'client' || by === 'server' || by === 'exit' ? by : 'unknown'] += weight;
    }
    if (duration > (this.slowest[TOP - 1]?.duration_ms ?? -1) && !isStream(work)) {
      this.#addSlow(line, status, duration);
    }
    for (const observer of this.#observers) observer.add?.(work, group, operation);
  }

  #addTask(line: Line, duration: number): void {
    const work = { line, status: undefined, duration, weight: weightOf(line) };
    const part = this.#part ? [toLabel(this.#part(line))] : [];
    const group = this.tasks.find([toLabel(line.get(F.task)), ...part]);
    group.add(work, (this.#isError ?? hasErred)(work));
    for (const observer of this.#observers) observer.add?.(work, group);
  }

  #operationOf(line: Line, part: Label): Group | undefined {
    const isGraphql = line.has(F.graphql);
    const operation = line.get(isGraphql ? F.graphql : F.rpc);
    if (!isObject(operation)) return undefined;
    const { type, name, method, tool } = operation;
    if (!isGraphql && typeof method !== 'string') return undefined;
    const key = (isGraphql ? [type, name] : [method, tool]).map(toLabel);
    return (isGraphql ? this.graphql : this.rpc).find(this.#part ? [...key, part] : key);
  }

  #addError(work: Work): void {
    const error = errorOf(work);
    if (!error) return;
    const key = `${error.type}\n${error.message}`;
    const known = this.errors.add(key, work.weight, () => ({
      ...error,
      count: 0,
      request_id: null,
    }));
    known.request_id = toLabel(work.line.get(F.request_id)) ?? known.request_id;
  }

  #addSlow(line: Line, status: number, duration: number): void {
    const label = (slot: number): Label => toLabel(line.get(slot));
    const faster = this.slowest.findIndex((request) => request.duration_ms < duration);
    this.slowest.splice(faster === -1 ? this.slowest.length : faster, 0, {
      duration_ms: duration,
      request_id: label(F.request_id),
      time: label(F.time),
      method: label(F.method),
      path: label(F.path),
      route: label(F.route),
      status,
    });
    if (this.slowest.length > TOP) this.slowest.pop();
  }
}

/** An application logs the calls that it makes with a method, a path and a status too. */
function wasServed(line: Line, method: unknown): boolean {
  if (!line.has(F.duration_ms))
    return line.isText(F.route) && restatesRequest(line.get(F.msg), method, line.get(F.status));
  if (line.has(F.task_id) || line.has(F.after_end)) {
    if (hasOwnWords(line.get(F.msg), method)) return false;
  }
  if (line.isText(F.route)) return true;
  return line.isText(F.path) && (line.isText(F.ip) || !hasOwnWords(line.get(F.msg), method));
}

function weightOf(line: Line): number {
  const rate = line.get(F.sample_rate);
  return typeof rate === 'number' && rate >= MIN_SAMPLE_RATE && rate < 1 ? 1 / rate : 1;
}
