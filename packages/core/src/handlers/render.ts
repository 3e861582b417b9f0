import { json } from '../formats/json.js';
import { type Format, type FormatContext, formatName } from '../model/contracts.js';
import { type LogEvent, deepFreeze } from '../model/event.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { mapText } from '../values/map-text.js';
import { shrinkEvent, sizeOf } from '../values/shrink.js';
import { TRUNCATED, cutText, escapeControls, fits, hasControls } from '../values/text.js';

const LEAST_ROOM = 100;
const fallback = json();

/** The event in `format`, taking at most `limit` bytes with its newline. */
export function render(
  format: Format,
  event: LogEvent,
  context: FormatContext,
  limit: number,
): string {
  let line = format(event, context);
  if (fits(line, limit - 1)) return line;

  // Cutting the line would break its syntax, so the event is made smaller until the line fits.
  let room = sizeOf([event.message ?? '', event.metadata, event.fields]);
  while (!fits(line, limit - 1)) {
    room = Math.floor((room * limit * 0.97) / Buffer.byteLength(line));
    if (room < LEAST_ROOM) return cutText(line, limit - TRUNCATED.length - 2);
    line = format(shrinkEvent(event, room), context);
  }
  return line;
}

/** Gives a user's format the guarantees of our own: it cannot throw, and text cannot forge a line. */
export function safeFormat(format: Format, handler: string): Format {
  if (formatName(format)) return format;
  const what = `the format of handler ${handler}`;

  function call(event: LogEvent, context: FormatContext | undefined): string {
    const line: unknown = attempt(what, () => format(deepFreeze(event), context) ?? null);
    if (typeof line === 'string') return line.replace(/\r?\n$/, '');
    if (line !== undefined) reportLimited(what, `${what} must return a string`);
    return fallback(event, context);
  }

  return (event, context) => {
    const line = call(event, context);
    if (!hasControls(line)) return line;
    // The format's own newlines and colours are welcome; those of the logged text are not.
    let changed = false;
    const escape = (text: string): string => {
      changed ||= hasControls(text);
      return escapeControls(text);
    };
    const escaped = {
      ...event,
      message: event.message && escape(event.message),
      metadata: mapText(event.metadata, escape, escape),
      fields: mapText(event.fields, escape, escape),
    };
    return changed ? call(escaped, context) : line;
  };
}
