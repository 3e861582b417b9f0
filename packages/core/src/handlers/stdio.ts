import { isatty } from 'node:tty';
import type { Handler } from '../model/contracts.js';
import { options } from '../model/options.js';
import { stdioDevice } from '../output/stdio.js';
import { OUTPUT_OPTIONS, type OutputOptions, queuedHandler } from './queued.js';

function stdio(type: string, fd: 1 | 2, given: OutputOptions | undefined): Handler {
  return queuedHandler(
    { type, terminal: isatty(fd), open: () => stdioDevice(fd) },
    options(OUTPUT_OPTIONS)(given, `${type}()`),
  );
}

/** Writes to standard output: `pretty` on a terminal and `json` elsewhere, unless given a format. */
export function stdout(options?: OutputOptions): Handler {
  return stdio('stdout', 1, options);
}

/** As `stdout`, to standard error. */
export function stderr(options?: OutputOptions): Handler {
  return stdio('stderr', 2, options);
}
