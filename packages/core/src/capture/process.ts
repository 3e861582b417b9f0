// The built-in translators: they turn what Node reports about the process into events.
import { activeConfig } from '../config/store.js';
import { crashedScope, runIn } from '../context/scope.js';
import { openUnits } from '../context/unit.js';
import { log } from '../logger/logger.js';
import { shared } from '../model/shared.js';
import { ending, listenForExit } from '../output/ending.js';
import { asError } from '../values/kinds.js';

const processLog = log.module('process');

/** Only listens: what the process does, and the code that it exits with, stay as they were. */
export function watchProcess(): void {
  shared('process', () => {
    process.on('uncaughtExceptionMonitor', logCrash);
    process.on('warning', logWarning);
    ending.lastWords.set('units', () => [...openUnits].forEach((unit) => unit.abort()));
    listenForExit();
    return true;
  });
}

function logCrash(thrown: unknown, origin: string): void {
  const scope = crashedScope();
  const fatal =
    process.listenerCount('uncaughtException') === 0 &&
    !process.hasUncaughtExceptionCaptureCallback();
  // An application that survives may yet answer the request.
  if (fatal) scope?.unit?.fail(thrown);
  if (activeConfig().settings.crashes === false) return;
  const message = origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception';
  // A scope that was silenced must not hide the end of the process.
  runIn(scope && { ...scope, rank: undefined, within: undefined }, () =>
    processLog.at(fatal ? 'critical' : 'error', message, { error: asError(thrown) }),
  );
}

function logWarning(warning: Error): void {
  // With --no-warnings Node adds no listener of its own.
  if (process.listenerCount('warning') < 2 || activeConfig().settings.warnings === false) return;
  processLog.warning(warning);
}
