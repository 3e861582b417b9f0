import { basename } from 'node:path';
import { escapeControls } from '@canonlog/core/internal';
import { readInSteps, type Source } from '../input/read.js';
import { Printer, type Output, type PrinterOptions } from './printer.js';

/** One file, read no further ahead than its next chunk with a line to show. */
class Feed {
  readonly printer: Printer;
  readonly #steps: AsyncGenerator<void>;
  #lines: { text: string; time: number }[] = [];
  #next = 0;

  constructor(source: Source, label: string, options: PrinterOptions) {
    const write = (text: string, time: number): void =>
      void this.#lines.push({ text: label + text, time });
    this.printer = new Printer(options, { write });
    this.#steps = readInSteps(source, this.printer.reader);
  }

  get head(): { text: string; time: number } | undefined {
    return this.#lines[this.#next];
  }

  advance(): void {
    this.#next++;
  }

  async refill(): Promise<void> {
    this.#lines = [];
    this.#next = 0;
    while (this.#lines.length === 0 && !(await this.#steps.next()).done);
  }
}

/** Always writes the oldest of the files' next lines, so each file keeps its own order. */
export async function merge(
  sources: Source[],
  options: PrinterOptions,
  output: Required<Output>,
): Promise<Printer[]> {
  const labels = options.json || sources.length === 1 ? [] : labelsOf(sources);
  const feeds = sources.map((source, index) => new Feed(source, labels[index] ?? '', options));
  for (const feed of feeds) await feed.refill();
  for (;;) {
    let oldest: Feed | undefined;
    for (const feed of feeds) {
      if (feed.head && (!oldest || feed.head.time < oldest.head!.time)) oldest = feed;
    }
    if (!oldest) return feeds.map((feed) => feed.printer);
    output.write(oldest.head!.text, oldest.head!.time);
    oldest.advance();
    if (oldest.head) continue;
    await output.flush();
    await oldest.refill();
  }
}

function labelsOf(sources: Source[]): string[] {
  const short = sources.map(({ name }) => basename(name));
  const names = new Set(short).size === short.length ? short : sources.map(({ name }) => name);
  const width = Math.max(...names.map((name) => name.length));
  return names.map((name) => `${escapeControls(name.padEnd(width))} | `);
}
