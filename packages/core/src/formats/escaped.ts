// A user's format is given logged text with its control characters spelled out.
import type { LogEvent } from '../model/event.js';
import { mapText } from '../values/map-text.js';
import { escapeControls } from '../model/text.js';

const ORIGINAL = Symbol.for('canonlog.original');

/** The event itself if it has nothing to escape. */
export function escapedEvent(event: LogEvent): LogEvent {
  let changed = false;
  const escape = (text: string): string => {
    const escaped = escapeControls(text);
    changed ||= escaped !== text;
    return escaped;
  };
  const copy = {
    ...event,
    message: event.message && escape(event.message),
    metadata: mapText(event.metadata, escape, escape),
    fields: mapText(event.fields, escape, escape),
  };
  return changed ? Object.defineProperty(copy, ORIGINAL, { value: event }) : event;
}

/** The event before escaping. `pretty` and `text` need a stack's newlines, also when a user's format calls them. */
export function asLogged(event: LogEvent): LogEvent {
  return (event as { [ORIGINAL]?: LogEvent })[ORIGINAL] ?? event;
}
