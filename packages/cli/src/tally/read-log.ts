// Fills a tally from the input, and tells the user what became of the lines.
import { escapeControls } from '@canonlog/core/internal';
import { failure } from '../failure.js';
import { MAX_LINE_MIB } from '../input/held-line.js';
import { nameOf, readFiles } from '../input/read.js';
import type { Place } from '../reader.js';
import { counted } from '../terminal.js';
import type { Tally } from './tally.js';

/** The part of every command's JSON that accounts for the input. */
export interface Account {
  count: number;
  sampled: boolean;
  dropped: number;
  skipped: number;
  first_skipped: Place | null;
  lines: Tally['lines'] & Tally['reader']['skipped'];
}

/** Fails, with the cause, if there is neither a request nor a task to work on. */
export async function readLog(paths: string[], tally: Tally): Promise<void> {
  await readFiles(paths, tally.reader, { progress: true });
  if (tally.tasks.all.length === 0) needRequests(paths, tally);
}

export function needRequests(paths: string[], tally: Tally): void {
  if (tally.lines.requests > 0) return;
  const input = paths.length === 1 ? nameOf(paths[0]!) : `the ${paths.length} files`;
  const dropped = tally.dropped ? `. The logger dropped ${counted(tally.dropped, 'line')}` : '';
  throw failure(`no request lines in ${input}: ${whyNoRequests(tally)}${dropped}`);
}

function whyNoRequests({ lines, reader: { skipped, unreadable } }: Tally): string {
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
  ].filter(Boolean);
  return causes.join('; ') || 'the input is empty';
}

export function accountOf(tally: Tally): Account {
  const { skipped, firstSkipped } = tally.reader;
  return {
    count: Math.round(tally.groups.byTime().reduce((sum, group) => sum + group.latency.count, 0)),
    sampled: tally.sampled,
    dropped: tally.dropped,
    skipped: skipped.foreign + skipped.malformed + skipped.too_long,
    first_skipped: firstSkipped,
    lines: { ...tally.lines, ...skipped },
  };
}

/** The account as sentences. */
export function notesOf({
  count,
  lines,
  sampled,
  dropped,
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
    lines.filtered && `The filters left out ${counted(lines.filtered, 'request line')}.`,
    first &&
      `Skipped ${passedOver.join(', ')}; first at ${escapeControls(first.file)}:${first.line}.`,
    lines.empty && `Skipped ${counted(lines.empty, 'empty line')}.`,
    dropped && `The logger dropped ${counted(dropped, 'line')}, so counts may be too low.`,
  ].filter((note) => typeof note === 'string');
}
