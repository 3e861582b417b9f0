import { fstatSync } from 'node:fs';
import { usageFailure } from '../failure.js';
import { followFiles } from '../input/follow.js';
import { readFiles, sourcesOf, STDIN } from '../input/read.js';
import { clearProgress, counted, print, warn } from '../terminal.js';
import { merge } from './merge.js';
import { Printer, type Output, type PrinterOptions } from './printer.js';

export interface PrettyOptions extends PrinterOptions {
  follow?: boolean;
  merge?: boolean;
}

export async function runPretty(paths: string[], options: PrettyOptions): Promise<void> {
  if (options.merge && options.follow) {
    throw usageFailure(
      '--merge needs files that end. --follow alone shows lines as they are written',
    );
  }
  // Progress would garble the screen of a pager, or the live output of a program.
  const progress = (process.stdout.isTTY || fstatSync(1).isFile()) && !isPiped(paths);
  if (options.merge) {
    return explain(
      await merge(await sourcesOf([...new Set(paths)], { progress }), options, stdout()),
    );
  }
  const printer = new Printer(options, stdout());
  if (options.follow) await followFiles(paths, printer.reader);
  else await readFiles(paths, printer.reader, { progress });
  explain([printer]);
}

function isPiped(paths: string[]): boolean {
  return paths.includes(STDIN) && !fstatSync(0).isFile();
}

function stdout(): Required<Output> {
  let pending = '';
  return {
    write(text) {
      pending += `${text}\n`;
    },
    async flush() {
      const text = pending;
      pending = '';
      if (text) await print(text);
    },
  };
}

/** Says why the output is not what the user may have expected. */
function explain(printers: Printer[]): void {
  clearProgress();
  const total = { read: 0, matched: 0, hidden: 0 };
  for (const { counts, reader } of printers) {
    if (counts.read === 0 && reader.skipped.foreign > 0) {
      const place = printers.length > 1 ? ` in ${reader.firstSkipped!.file}` : '';
      const lines = counted(reader.skipped.foreign, 'line');
      warn(`no canonlog lines${place}: read ${lines}; found ${reader.unreadable.describe()}`);
      continue;
    }
    total.read += counts.read;
    total.matched += counts.matched;
    total.hidden += counts.hidden;
  }
  if (total.read > 0 && total.matched === 0) {
    warn(`nothing matched: the filters left out ${counted(total.read, 'log line')}`);
  }
  if (total.hidden > 0) warn(`skipped ${counted(total.hidden, 'line')} not in canonlog's format`);
}
