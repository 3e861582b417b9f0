import { wantsColors } from '@canonlog/core/internal';
import { failure, usageFailure } from '../failure.js';
import { createFilter, type FilterOptions } from '../filter.js';
import { MAX_LINE_MIB } from '../input/lines.js';
import { nameOf, readFiles } from '../input/read.js';
import { counted, print, warn } from '../terminal.js';
import { createReport, toJson } from './report.js';
import { toTable } from './table.js';
import { Tally } from './tally.js';

export interface StatsOptions extends FilterOptions {
  by?: string[];
  json?: boolean;
}

export async function runStats(paths: string[], options: StatsOptions): Promise<void> {
  const lists = options.by ?? ['method', 'route'];
  const by = [...new Set(lists.flatMap((list) => list.split(',')).map((name) => name.trim()))];
  if (by.includes('')) throw usageFailure('--by needs the name of a field, as in --by user_id');

  const tally = new Tally(by, createFilter(options));
  await readFiles(paths, tally, { progress: true });
  if (tally.lines.requests === 0) {
    const input = paths.length === 1 ? nameOf(paths[0]!) : `the ${paths.length} files`;
    const dropped = tally.dropped ? `. The logger dropped ${counted(tally.dropped, 'line')}` : '';
    throw failure(`no request lines in ${input}: ${whyNoRequests(tally)}${dropped}`);
  }

  const report = createReport(tally);
  const colors = wantsColors(process.stdout.isTTY === true);
  await print(`${options.json ? toJson(report) : toTable(report, colors)}\n`);
  for (const [part, name] of by.entries()) {
    const missing = report.rows.every((row) => row.key?.[part] === null);
    // Plain node:http has no routes.
    const hint = name === 'route' ? '. Try --by method,path' : '';
    if (missing) warn(`no request line has the field "${name}"${hint}`);
  }
}

function whyNoRequests({ lines, otherFormats }: Tally): string {
  if (lines.filtered) return `the filters left out ${counted(lines.filtered, 'request line')}`;
  const causes = [
    lines.malformed &&
      `skipped ${counted(lines.malformed, 'line')} whose status or duration_ms is not a usable number`,
    lines.other &&
      `found ${counted(lines.other, 'log line')}, but none with method, path, status and duration_ms ` +
        '(the request logger is not installed, or renames or omits them)',
    lines.too_long && `skipped ${counted(lines.too_long, 'line')} longer than ${MAX_LINE_MIB} MiB`,
    lines.foreign && `skipped ${counted(lines.foreign, 'line')}; found ${otherFormats.describe()}`,
  ].filter(Boolean);
  return causes.join('; ') || 'the input is empty';
}
