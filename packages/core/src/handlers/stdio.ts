import { currentScope, isolate } from '../context/scope.js';
import type { Handler } from '../model/contracts.js';
import { isatty } from '../model/node-modules.js';
import { isEcho, standardDevice } from '../output/replaced-write.js';
import { type OutputOptions, queuedHandler } from './queued.js';

/** Marks work that a replaced `process.stdout.write` started. No handler has this name. */
const REPLACEMENT = '\0replaced write';

function stdio(type: string, fd: 1 | 2, given: OutputOptions | undefined): Handler {
  let replaced = false;
  const callReplacement = (run: () => void): void => {
    replaced = true;
    isolate(REPLACEMENT, run);
  };
  return queuedHandler(type, given, {}, () => ({
    terminal: isatty(fd),
    open: () => standardDevice(fd, callReplacement),
    ignores: () => isEcho(replaced && currentScope()?.within?.includes(REPLACEMENT) === true),
  }));
}

/** Writes to standard output: `pretty` on a terminal and `json` elsewhere, unless given a format. */
export function stdout(options?: OutputOptions): Handler {
  return stdio('stdout', 1, options);
}

/** As `stdout`, to standard error. */
export function stderr(options?: OutputOptions): Handler {
  return stdio('stderr', 2, options);
}
