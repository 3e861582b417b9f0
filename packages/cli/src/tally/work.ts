import { compareLevels } from '@canonlog/core';
import { isObject } from '../line/entry.js';
import { F, type Line } from '../line/line.js';
import { toLabel, type Label } from './label.js';

/** A request or a task, as its closing line tells it. Like the line, it is not to be kept. */
export interface Work {
  line: Line;
  /** Undefined for a task. */
  status: number | undefined;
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

/** Whether it ended in an error of the server's, which a GraphQL response has under a 200. */
export function hasErred({ line, status }: Work): boolean {
  if (status !== undefined && status >= 400) return isServerError(status);
  if (status === undefined && line.has(F.error)) return true;
  const { level } = line;
  return level !== 'info' && compareLevels(level, 'error') >= 0;
}

/** As the logger defines it: an error of the server's, or a response that was left unfinished. */
export function hasFailed(work: Work): boolean {
  return hasErred(work) || work.line.get(F.aborted) === true;
}

/** Its error. A 5xx without one is named by its status and route. */
export function errorOf({ line, status }: Work): ErrorName | undefined {
  const error = line.get(F.error);
  if (!error && !isServerError(status)) return undefined;
  const { type, message } = isObject(error) ? error : { type: undefined, message: error };
  return {
    type: toLabel(type ?? (status === undefined ? 'Error' : `HTTP ${status}`)),
    message: toLabel(error ? message : nameOf(line)),
  };
}

/** Is the same for errors that differ only in the ids and numbers in their messages. */
export function errorKind({ type, message }: ErrorName): string {
  const shape = String(message).replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word));
  return `${type}\n${shape}`;
}

/** `GET /orders/:id`, or the name of a task. */
export function nameOf(line: Line): string {
  if (closesTask(line)) return String(toLabel(line.get(F.task)));
  return `${toLabel(line.get(F.method))} ${toLabel(line.get(F.route) ?? line.get(F.path))}`;
}
