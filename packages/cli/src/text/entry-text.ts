import type { Format, LogEvent, Value } from '@canonlog/core';
import { escapeControls } from '@canonlog/core/internal';
import { isRequest, restatesRequest, type Entry } from '../line/entry.js';

const CLOCK = /\d\d:\d\d:\d\d\.\d+/;

/** A line in core's pretty format. `time` is NaN for a line that has none. */
export function entryText(entry: Entry, time: number, format: Format): string {
  try {
    if (!Number.isNaN(time)) return format(toEvent(entry, time));
    if (entry.time === undefined) return format(toEvent(entry, 0)).replace(CLOCK, '--:--:--.---');
  } catch {
    // The formatter expects values as core writes them, and a file can hold anything.
  }
  return escapeControls(JSON.stringify(entry));
}

function toEvent(entry: Entry, time: number): LogEvent {
  const { time: _time, level, msg, ...rest } = entry;
  const fields = rest as Record<string, Value>;
  const message = typeof msg === 'string' ? msg : undefined;
  if (message === undefined && msg !== undefined) fields.msg = msg as Value;
  const event: LogEvent = { level, time, message, fields, metadata: {} };

  const isTask = message !== undefined && fields.task === message;
  if (isTask && typeof fields.duration_ms === 'number') return { ...event, kind: 'task' };
  const hasTarget = typeof fields.path === 'string' || typeof fields.route === 'string';
  if (hasTarget && isRequest(fields.method, fields.status, fields.duration_ms)) {
    // The layout of a request line has no place for a message.
    const isStock = restatesRequest(message, fields.method, fields.status);
    if (isStock || (message === undefined && 'duration_ms' in fields))
      return { ...event, kind: 'request' };
  }
  return event;
}
