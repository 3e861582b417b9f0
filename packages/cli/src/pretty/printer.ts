import { pretty } from '@canonlog/core';
import { escapeControls, wantsColors } from '@canonlog/core/internal';
import { createFilter, type Filter, type FilterOptions } from '../filter.js';
import { MAX_LINE_MIB } from '../input/held-line.js';
import type { Line } from '../line/line.js';
import { sourceLabel } from '../line/prefix.js';
import { scrubbedText } from '../line/scrub.js';
import { Reader, type Visitor } from '../reader.js';
import { warn } from '../terminal.js';
import { entryText } from '../text/entry-text.js';
import { safeJson } from '../text/values.js';

export interface PrinterOptions extends FilterOptions {
  json?: boolean;
}

export interface Output {
  /** `time` is that of the line, or of the last line before it that had one. */
  write(text: string, time: number): void;
  flush?(): Promise<void>;
}

/** Turns the lines that pass the filters into text. */
export class Printer implements Visitor {
  readonly reader: Reader = new Reader(this);
  readonly counts = { read: 0, matched: 0, hidden: 0 };
  readonly #format = pretty({ colors: wantsColors(process.stdout.isTTY === true) });
  readonly #options: PrinterOptions;
  readonly #filter: Filter | undefined;
  readonly #output: Output;
  /** Other text is taken to be as old as the last log line. */
  #time = -Infinity;
  #inRange: boolean;

  constructor(options: PrinterOptions, output: Output) {
    this.#options = options;
    this.#output = output;
    this.#filter = createFilter(options);
    this.#inRange = options.since === undefined;
  }

  line(line: Line): void {
    this.counts.read++;
    const { time } = line;
    if (!Number.isNaN(time)) {
      this.#time = time;
      this.#inRange = this.#filter?.inRange(line) ?? true;
    }
    if (this.#filter?.matches(line) === false) return;
    this.counts.matched++;
    if (this.#options.json) return this.#output.write(safeJson(line.json().trimEnd()), this.#time);
    const label = line.prefix && escapeControls(scrubbedText(sourceLabel(line.prefix)));
    this.#output.write(label + entryText(line.entry(), Math.floor(time), this.#format), this.#time);
  }

  text(text: string): void {
    // A crash report has no level, so --level lets it through. A search for fields does not.
    const { where, request, json } = this.#options;
    if (this.#inRange && !json && !where && (request === undefined || text.includes(request))) {
      this.#output.write(scrubbedText(text).split('\t').map(escapeControls).join('\t'), this.#time);
    } else if (text.trim() !== '') {
      this.counts.hidden++;
    }
  }

  tooLong(): void {
    warn(`skipped a line longer than ${MAX_LINE_MIB} MiB`);
  }

  async flush(): Promise<void> {
    await this.#output.flush?.();
  }
}
