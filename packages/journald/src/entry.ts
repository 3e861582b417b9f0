// From an event to the fields of a journal entry.
import { basename } from 'node:path';
import { type Fields, type Level, type LogEvent, type Value, mapping, text } from '@canonlog/core';
import { escapeControls, find, flatten } from '@canonlog/core/internal';
import { JOURNAL_NAMING, TRUNCATED, TRUNCATED_KEY } from './names.js';
import type { Selection } from './options.js';

export type Entry = Record<string, string>;

/** journald drops a whole entry of over 1,024 fields, and says nothing. */
const MOST_FIELDS = 500;

const EVERYTHING: Selection = { named: [], paths: [], others: true };

const PRIORITIES: Readonly<Record<Level, number>> = {
  emergency: 0,
  alert: 1,
  critical: 2,
  error: 3,
  warning: 4,
  notice: 5,
  info: 6,
  debug: 7,
};

type Omitter = (fields: Fields, event: LogEvent) => Fields;

const omitter = (...paths: string[]): Omitter => mapping.omit(paths) as Omitter;

const withoutDropped = omitter('dropped');

const SOURCE = Object.entries({
  CODE_FILE: 'caller.file',
  CODE_LINE: 'caller.line',
  CODE_FUNC: 'caller.function',
}).map(([name, path]) => ({ name, path, omit: omitter(path) }));

/** `line` is the event in the handler's format, or empty if it has none. */
export function entryFields(
  { named, paths, others }: Selection = EVERYTHING,
  identifier?: string,
): (event: LogEvent, line: string) => Entry {
  const program = basename(process.argv0);
  // journalctl shows nothing of an entry without a message. This gives a report's fields as one.
  const reportText = text({ template: '$message' });
  // The mark of a cut stays, whatever is listed.
  const listed = [...new Set(others ? paths : [...paths, TRUNCATED_KEY])];
  const withoutListed = omitter(...named.flatMap(({ from }) => from ?? []), ...paths);

  return (event, line) => {
    const { level, time, message, metadata, fields } = event;
    const entry: Entry = {};
    const add = (name: string, value: Value | undefined): void => {
      const shown = textOf(value);
      if (shown !== '') entry[name] = shown;
    };
    const service = [metadata.service, metadata.app].find((name) => typeof name === 'string');

    entry.MESSAGE = textOf(line || (message ?? reportText(event)));
    add('PRIORITY', PRIORITIES[level]);
    add('SYSLOG_IDENTIFIER', escapeControls(identifier ?? (service || program)));
    add('SYSLOG_PID', process.pid);
    // journald's own time is that of arrival, which is later for a line that was queued or held.
    add('SYSLOG_TIMESTAMP', timestamp(time));

    const all = { ...metadata, ...fields };
    let rest: Fields = all;
    // A notice of lost lines keeps its count, whatever is listed.
    if (metadata.module === 'canonlog' && typeof fields.dropped === 'number') {
      add('DROPPED', fields.dropped);
      rest = withoutDropped(rest, event);
    }
    for (const { name, path, omit } of SOURCE) {
      const found = find(metadata, path);
      if (found) rest = omit(rest, event);
      add(name, found?.value);
    }
    for (const { name, from, value } of named) {
      add(name, from === undefined ? value : find(all, from)?.value);
    }

    const sources = listed.flatMap((path): Fields[] => {
      const found = find(all, path);
      return found ? [{ [path]: found.value }] : [];
    });
    if (others) sources.push(withoutListed(rest, event));
    const leaves = flatten(sources, JOURNAL_NAMING, Object.keys(entry));
    for (const { name, value } of leaves.slice(0, MOST_FIELDS)) add(name, value);
    if (leaves.length > MOST_FIELDS) add(TRUNCATED, true);
    return entry;
  };
}

/** ISO 8601, with microseconds if the time has them. */
function timestamp(time: number): string {
  const iso = new Date(time).toISOString();
  if (Number.isInteger(time)) return iso;
  const microseconds = Math.min(Math.round((time % 1) * 1000), 999);
  return `${iso.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z`;
}

/** Newlines and tabs stay, since journalctl indents a value's later lines. Empty values give ''. */
function textOf(value: Value | undefined): string {
  if (typeof value === 'string') return value.replace(/[^\n\t]+/g, escapeControls);
  if (value === undefined || value === null) return '';
  if (typeof value === 'object' && Object.keys(value).length === 0) return '';
  return escapeControls(JSON.stringify(value));
}
