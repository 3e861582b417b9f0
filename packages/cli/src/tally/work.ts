import { compareLevels } from '@canonlog/core';
import { isAmount, isObject } from '../line/entry.js';
import { F, type Line } from '../line/line.js';
import { toLabel, type Label } from './label.js';

/** A request or a task, as its closing line tells it. Like the line, it is not to be kept. */
export interface Work {
  line: Line;
  /** Undefined for a task. */
  status: number | undefined;
  /** NaN in an access log that has none. */
  duration: number;
  /** How many it stands for, by its `sample_rate`. */
  weight: number;
}

export interface ErrorName {
  type: Label;
  message: Label;
}

/** Whether a line with a duration is a task's own, and not one that was logged during it. */
export function closesTask(line: Line): boolean {
  return line.isText(F.task) && line.get(F.task) === line.get(F.msg);
}

export function isServerError(status: number | undefined): boolean {
  return status !== undefined && status >= 500 && status < 600;
}

/** As the logger defines it: a status of 500 or more, an unfinished response, or `failed`. */
export function hasFailed(work: Work): boolean {
  return hasErred(work) || work.line.get(F.aborted) === true;
}

/** Whether it failed for another reason than that it was left unfinished. */
export function hasErred({ line, status }: Work): boolean {
  if (line.get(F.failed) === true) return true;
  if (status !== undefined && status >= 400) return status >= 500;
  // Tasks, other loggers and releases before 0.2 have no `failed`, and show it by the level.
  const { level } = line;
  if (status === undefined) return line.has(F.error) || compareLevels(level, 'error') >= 0;
  if (level === 'info') return false;
  if (line.has(F.graphql) || line.has(F.rpc)) return compareLevels(level, 'error') >= 0;
  return line.has(F.error) && line.get(F.aborted) !== true && compareLevels(level, 'warning') >= 0;
}

/** Whether it mostly stood open, as an event stream or a socket does. Its duration is then no delay. */
export function isStream({ line, status, duration }: Work): boolean {
  if (!line.has(F.headers_ms)) return status === 101;
  const timers = [F.headers_ms, F.db_ms, F.db_wait_ms, F.http_ms, F.blocked_ms];
  return timers.every((slot) => amountOf(line, slot) < duration / 2);
}

export function amountOf(line: Line, slot: number): number {
  const value = line.get(slot);
  return isAmount(value) ? value : 0;
}

/** Its error, unless it got over that. A 5xx without one is named by its status and route. */
export function errorOf(work: Work): ErrorName | undefined {
  const { line, status } = work;
  const error = line.get(F.error);
  const type = status === undefined ? 'Error' : `HTTP ${status}`;
  if (!error) return isServerError(status) ? { type, message: toLabel(nameOf(line)) } : undefined;
  const gotOver =
    status !== undefined &&
    status < 400 &&
    compareLevels(line.level, 'warning') < 0 &&
    !hasFailed(work);
  return gotOver ? undefined : errorName(error, type);
}

export function errorName(error: unknown, otherwise = 'Error'): ErrorName {
  const { type, message } = isObject(error) ? error : { type: undefined, message: error };
  return { type: toLabel(type ?? otherwise), message: toLabel(message) };
}

/** Is the same for errors that differ only in the ids and numbers in their messages. */
export function errorKind({ type, message }: ErrorName): string {
  const shape = String(message).replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word));
  return `${type}\n${shape}`;
}

/** `GET /orders/:id`, or the name of a task. */
export function nameOf(line: Line): string {
  if (closesTask(line)) return String(toLabel(line.get(F.task)));
  return `${toLabel(line.get(F.method))} ${toLabel(line.route ?? line.get(F.path))}`;
}
