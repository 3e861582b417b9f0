import { fstatSync } from 'node:fs';
import { pretty, type LogEvent } from '@canonlog/core';
import { escapeControls, wantsColors } from '@canonlog/core/internal';
import { createFilter, type Filter, type FilterOptions } from './filter.js';
import { followFiles } from './input/follow.js';
import { MAX_LINE_MIB, type LineSink } from './input/lines.js';
import { readFiles, STDIN } from './input/read.js';
import { hasOwnWords, isRequest, parseEntry, type Entry } from './line/entry.js';
import { OtherFormats } from './line/other-formats.js';
import { jsonStart, sourceLabel } from './line/prefix.js';
import { counted, print, warn } from './terminal.js';

export interface PrettyOptions extends FilterOptions {
  follow?: boolean;
}

export async function runPretty(paths: string[], options: PrettyOptions): Promise<void> {
  const printer = new Printer(options);
  // Progress would garble the screen of a pager, or the live output of a program.
  const progress = (process.stdout.isTTY || fstatSync(1).isFile()) && !isPiped(paths);
  if (options.follow) await followFiles(paths, printer);
  else await readFiles(paths, printer, { progress });
  printer.explain();
}

function isPiped(paths: string[]): boolean {
  return paths.includes(STDIN) && !fstatSync(0).isFile();
}

class Printer implements LineSink {
  readonly #format = pretty({ colors: wantsColors(process.stdout.isTTY === true) });
  readonly #options: PrettyOptions;
  readonly #filter: Filter | undefined;
  readonly #otherFormats = new OtherFormats();
  readonly #counts = { ours: 0, matched: 0, foreign: 0, hidden: 0 };
  /** A line that is not ours is taken to be as old as the last one that was. */
  #inRange: boolean;
  #output = '';

  constructor(options: PrettyOptions) {
    this.#options = options;
    this.#filter = createFilter(options);
    this.#inRange = options.since === undefined;
  }

  line(bytes: Buffer, start: number, end: number): void {
    const json = jsonStart(bytes, start, end);
    const entry = json === -1 ? undefined : parseEntry(bytes.toString('utf8', json, end));
    const time = entry ? Date.parse(entry.time) : NaN;
    if (!entry || Number.isNaN(time)) return this.#passThrough(bytes, start, end);

    this.#counts.ours++;
    if (this.#filter) {
      this.#inRange = this.#filter.inRange(entry);
      if (!this.#filter.matches(entry)) return;
    }
    this.#counts.matched++;
    const label = json === start ? '' : sourceLabel(bytes.toString('latin1', start, json));
    try {
      this.#output += `${label}${this.#format(toEvent(entry, time))}\n`;
    } catch {
      // The formatter expects values as core writes them, and a file can hold anything.
      this.#output += `${escapeControls(bytes.toString('utf8', start, end))}\n`;
    }
  }

  tooLong(): void {
    warn(`skipped a line longer than ${MAX_LINE_MIB} MiB`);
  }

  async flush(): Promise<void> {
    const output = this.#output;
    this.#output = '';
    if (output) await print(output);
  }

  /** Says why the output is not what the user may have expected. */
  explain(): void {
    const { ours, matched, foreign, hidden } = this.#counts;
    if (ours === 0 && foreign > 0) {
      warn(
        `no canonlog lines: read ${counted(foreign, 'line')}; found ${this.#otherFormats.describe()}`,
      );
      return;
    }
    if (ours > 0 && matched === 0)
      warn(`nothing matched: the filters left out ${counted(ours, 'log line')}`);
    if (hidden > 0) warn(`skipped ${counted(hidden, 'line')} not in canonlog's format`);
  }

  #passThrough(bytes: Buffer, start: number, end: number): void {
    const text = bytes.toString('utf8', start, end);
    // A crash report has no level, so --level lets it through. A search for fields does not.
    const { where, request } = this.#options;
    const wanted = this.#inRange && !where && (request === undefined || text.includes(request));
    if (wanted) this.#output += `${text.split('\t').map(escapeControls).join('\t')}\n`;

    if (text.trim() === '') return;
    this.#counts.foreign++;
    if (!wanted) this.#counts.hidden++;
    if (this.#counts.ours === 0) this.#otherFormats.add(bytes, start, end);
  }
}

function toEvent(entry: Entry, time: number): LogEvent {
  const { time: _time, level, msg, ...fields } = entry;
  const message = typeof msg === 'string' ? msg : undefined;
  if (message === undefined && msg !== undefined) fields.msg = msg;
  const event: LogEvent = { level, time, message, fields, metadata: {} };

  const hasTarget = typeof fields.path === 'string' || typeof fields.route === 'string';
  if (hasTarget && isRequest(fields.method, fields.status, fields.duration_ms)) {
    // The layout of a request line has no place for a message.
    return hasOwnWords(message, fields.method) ? event : { ...event, kind: 'request' };
  }
  const isTask =
    typeof fields.task === 'string' &&
    fields.task === message &&
    typeof fields.duration_ms === 'number';
  return isTask ? { ...event, kind: 'task' } : event;
}
