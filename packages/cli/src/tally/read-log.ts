// Fills a tally from the input, and tells the user what became of the lines.
import { escapeControls } from '@canonlog/core/internal';
import { failure } from '../failure.js';
import { MAX_LINE_MIB } from '../input/held-line.js';
import { nameOf, readFiles } from '../input/read.js';
import type { Place } from '../reader.js';
import { counted } from '../terminal.js';
import { eventText } from './events.js';
import type { Tally } from './tally.js';

/** The part of every command's JSON that accounts for the input. */
export interface Account {
  count: number;
  sampled: boolean;
  dropped: number;
  /** Other loggers' lines of requests that canonlog logged too. */
  duplicates: number;
  /** Request lines without a duration. */
  untimed: number;
  skipped: number;
  first_skipped: Place | null;
  lines: Tally['lines'] & Tally['reader']['skipped'];
}

/** Fails, with the cause, if there is neither a request nor a task to work on, nor anything more. */
export async function readLog(paths: string[], tally: Tally, hasMore = () => false): Promise<void> {
  await readFiles(paths, tally.reader, { progress: true });
  tally.once.end();
  if (tally.lines.requests > 0 || tally.tasks.all.length > 0 || hasMore()) return;
  const input = paths.length === 1 ? nameOf(paths[0]!) : `the ${paths.length} files`;
  const dropped = tally.dropped ? `. The logger dropped ${counted(tally.dropped, 'line')}` : '';
  throw failure(`no request lines in ${input}: ${whyNoRequests(tally)}${dropped}`);
}

function whyNoRequests({ lines, events, reader: { skipped, unreadable } }: Tally): string {
  if (lines.filtered) return `the filters left out ${counted(lines.filtered, 'request line')}`;
  const causes = [
    skipped.malformed &&
      `skipped ${counted(skipped.malformed, 'line')} whose status or duration_ms is not a usable number`,
    lines.other &&
      `found ${counted(lines.other, 'log line')}, but none with a method, a path, a status and a duration ` +
        '(the request logger is not installed, or renames or omits them)',
    skipped.too_long &&
      `skipped ${counted(skipped.too_long, 'line')} longer than ${MAX_LINE_MIB} MiB`,
    skipped.foreign &&
      `skipped ${counted(skipped.foreign, 'line')}; found ${unreadable.describe()}`,
    ...events
      .all()
      .filter(({ kind }) => kind === 'crash')
      .slice(0, 1)
      .map(eventText),
  ].filter(Boolean);
  return causes.join('; ') || 'the input is empty';
}

export function accountOf(tally: Tally): Account {
  const { skipped, firstSkipped, crashLines } = tally.reader;
  const { duplicates } = tally.once;
  return {
    count: Math.round(tally.groups.byTime().reduce((sum, group) => sum + group.count, 0)),
    sampled: tally.sampled,
    dropped: tally.dropped,
    duplicates,
    untimed: tally.untimed,
    skipped: skipped.foreign + skipped.malformed + skipped.too_long,
    first_skipped: firstSkipped,
    lines: { ...tally.lines, other: tally.lines.other + duplicates + crashLines, ...skipped },
  };
}

/** The account as sentences. */
export function notesOf({
  count,
  lines,
  sampled,
  dropped,
  duplicates,
  untimed,
  first_skipped: first,
}: Account): string[] {
  const passedOver = [
    lines.foreign && `${counted(lines.foreign, 'line')} torn or not in canonlog's format`,
    lines.malformed && `${counted(lines.malformed, 'request line')} with a bad status or duration`,
    lines.too_long && `${counted(lines.too_long, 'line')} longer than ${MAX_LINE_MIB} MiB`,
  ].filter(Boolean);
  const estimate = `, estimated by sample_rate from ${counted(lines.requests, 'request line')}`;
  const others = `, and ${counted(lines.other, 'other log line')}`;
  return [
    `${counted(count, 'request')}${sampled ? estimate : ''}${lines.other ? others : ''}.`,
    duplicates &&
      `${counted(duplicates, 'request')} had a line from another logger too, and counted once.`,
    untimed &&
      `${counted(untimed, 'request line')} ${untimed === 1 ? 'has' : 'have'} no duration. morgan writes one with ":response-time ms" in its format.`,
    lines.filtered && `The filters left out ${counted(lines.filtered, 'request line')}.`,
    first &&
      `Skipped ${passedOver.join(', ')}; first at ${escapeControls(first.file)}:${first.line}.`,
    lines.empty && `Skipped ${counted(lines.empty, 'empty line')}.`,
    dropped && `The logger dropped ${counted(dropped, 'line')}, so counts may be too low.`,
  ].filter((note) => typeof note === 'string');
}
