// From an event to the fields of a journal entry.
import { basename } from 'node:path';
import type { Fields, LogEvent, Value } from '@canonlog/core';
import {
  droppedCount,
  encode,
  escapeControls,
  find,
  flatten,
  isoTime,
  pairs,
  syslogPriority,
  without,
} from '@canonlog/core/internal';
import { JOURNAL_NAMING, TRUNCATED, TRUNCATED_KEY } from './names.js';
import type { Selection } from './options.js';

export type Entry = Record<string, string>;

/** journald drops a whole entry of over 1,024 fields, and says nothing. */
const MOST_FIELDS = 500;

const EVERYTHING: Selection = { named: [], paths: [], others: true };

/** `line` is the event in the handler's format, or empty if it has none. */
export function entryFields(
  selection: Selection = EVERYTHING,
  identifier?: string,
): (event: LogEvent, line: string) => Entry {
  const program = basename(process.argv0);

  return (event, line) => {
    const { level, time, message, metadata, fields } = event;
    const entry: Entry = {};
    const add = (name: string, value: Value | undefined): void => {
      const text = textOf(value);
      if (text !== '') entry[name] = text;
    };
    const service = [metadata.service, metadata.app].find((name) => typeof name === 'string');
    const dropped = droppedCount(event);

    // journalctl shows nothing of an entry without a message, so a report's fields stand in.
    entry.MESSAGE = textOf(line || (message ?? pairs(fields)));
    add('PRIORITY', syslogPriority(level));
    add('SYSLOG_IDENTIFIER', escapeControls(identifier ?? (service || program)));
    add('SYSLOG_PID', process.pid);
    // journald's own time is that of arrival, which is later for a line that was queued or held.
    add('SYSLOG_TIMESTAMP', isoTime(time, !Number.isInteger(time)));
    add('DROPPED', dropped);

    const all = { ...metadata, ...fields };
    let rest: Fields = dropped === undefined ? all : without(all, 'dropped');
    for (const [name, path] of SOURCE) {
      const found = find(metadata, path);
      if (found) rest = without(rest, path);
      add(name, found?.value);
    }
    for (const { name, from, value } of selection.named) {
      add(name, from === undefined ? value : find(all, from)?.value);
      if (from !== undefined) rest = without(rest, from);
    }

    const leaves = flatten(selected(all, rest, selection), JOURNAL_NAMING, Object.keys(entry));
    for (const { name, value } of leaves.slice(0, MOST_FIELDS)) add(name, value);
    if (leaves.length > MOST_FIELDS) add(TRUNCATED, true);
    return entry;
  };
}

const SOURCE = [
  ['CODE_FILE', 'caller.file'],
  ['CODE_LINE', 'caller.line'],
  ['CODE_FUNC', 'caller.function'],
] as const;

/** The listed paths, then whatever `'*'` adds. The mark of a cut stays, whatever is listed. */
function selected(all: Fields, rest: Fields, { paths, others }: Selection): Fields[] {
  const listed = [...new Set(others ? paths : [...paths, TRUNCATED_KEY])].flatMap((path) => {
    const found = find(all, path);
    return found ? [{ [path]: found.value }] : [];
  });
  return others ? [...listed, paths.reduce(without, rest)] : listed;
}

/** Newlines and tabs stay, since journalctl indents a value's later lines. Empty values give ''. */
function textOf(value: Value | undefined): string {
  if (typeof value === 'string') return value.replace(/[^\n\t]+/g, escapeControls);
  if (value === undefined || value === null) return '';
  return typeof value === 'object' && Object.keys(value).length === 0 ? '' : encode(value);
}
