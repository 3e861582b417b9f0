import { escapedEvent } from '../formats/escaped.js';
import { cutLine, shrunkLine } from '../formats/fit.js';
import { json } from '../formats/json.js';
import { logfmt } from '../formats/logfmt.js';
import { droppedCount } from '../formats/notice.js';
import { pretty } from '../formats/pretty.js';
import { text } from '../formats/text.js';
import { type Format, type FormatContext, builtInFormat, formatName } from '../model/contracts.js';
import { type LogEvent, deepFreeze } from '../model/event.js';
import { syslogPriority } from '../model/level.js';
import { callback } from '../model/options.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { fits, hasControls } from '../model/text.js';

const fallback = json();

/** The event in `format`, taking at most `limit` bytes with its newline. */
export function render(
  format: Format,
  event: LogEvent,
  context: FormatContext,
  limit: number,
): string {
  const line = format(event, context);
  return fits(line, limit - 1) ? line : shorten(format, event, context, line, limit - 1);
}

function shorten(
  format: Format,
  event: LogEvent,
  context: FormatContext,
  line: string,
  bytes: number,
): string {
  const shrunk = shrunkLine((smaller) => format(smaller, context), event, line, bytes);
  if (shrunk !== undefined && keepsCount(shrunk, event)) return shrunk;
  // The format's own text is too long. Other text can be cut, but JSON would not survive that.
  const mustBeWhole = /^(?:<\d>)?\{/.test(line) || droppedCount(event) !== undefined;
  if (!mustBeWhole) return cutLine(line, bytes);
  const plain = inPlaceOf(format, fallback);
  const write = (smaller: LogEvent): string => plain(smaller, context);
  const whole = write(event);
  return fits(whole, bytes)
    ? whole
    : (shrunkLine(write, event, whole, bytes) ?? cutLine(whole, bytes));
}

/** Whether a line shows the number of lost lines, if its event has one. */
function keepsCount(line: string, event: LogEvent): boolean {
  const dropped = droppedCount(event);
  return dropped === undefined || new RegExp(`dropped\\W{1,8}${dropped}\\b`, 'i').test(line);
}

/** Gives a user's format the guarantees of our own: it cannot throw, and text cannot forge a line. */
export function safeFormat(format: Format, handler: string | undefined): Format {
  if (formatName(format)) return format;
  const what = handler ? `the format of handler ${handler}` : 'the format in priorityPrefix()';
  if (new Set<unknown>([json, logfmt, pretty, text, priorityPrefix]).has(format)) {
    throw new TypeError(
      `canonlog: ${what} is the function ${format.name}; call it to get a format`,
    );
  }

  function call(event: LogEvent, context: FormatContext | undefined): string | undefined {
    const line: unknown = attempt(what, () => format(deepFreeze(event), context) ?? null);
    if (typeof line === 'string') return line.replace(/\r?\n$/, '');
    if (line !== undefined) reportLimited(what, `${what} must return a string`);
    return undefined;
  }

  return (event, context) => {
    let line = call(event, context);
    // The format's own newlines and colours are welcome; those of the logged text are not.
    if (line !== undefined && hasControls(line)) {
      const escaped = escapedEvent(event);
      if (escaped !== event) line = call(escaped, context);
    }
    return line !== undefined && keepsCount(line, event) ? line : fallback(event, context);
  };
}

const PREFIXED = Symbol.for('canonlog.prefixed');

/**
 * Starts every line of an entry with its syslog priority, such as `<3>`. journald reads that from a
 * service's standard output, one line at a time.
 */
export function priorityPrefix(format: Format = json()): Format {
  const inner = safeFormat(callback<Format>()(format, "priorityPrefix()'s format"), undefined);
  const prefixed: Format = (event, context) => {
    const prefix = `<${syslogPriority(event.level)}>`;
    return prefix + inner(event, context).replaceAll('\n', `\n${prefix}`);
  };
  const name = `${formatName(format) ?? 'custom'} with priority`;
  return builtInFormat(name, Object.assign(prefixed, { [PREFIXED]: true }));
}

/** `other`, to use instead of `format`. The prefix belongs to the destination, so it stays. */
export function inPlaceOf(format: Format | undefined, other: Format): Format {
  return format && PREFIXED in format ? priorityPrefix(other) : other;
}
