// Logs crashes and Node's warnings, and writes the lines of open work when the process ends.
import { activeConfig, watchConfig } from '../config/store.js';
import { crashedScope, runIn } from '../context/scope.js';
import { abortOpenUnits } from '../context/unit.js';
import { log } from '../logger/logger.js';
import { shared } from '../model/shared.js';
import { beforeLastFlush, listenForExit } from '../output/ending.js';
import { offerLinkToWorkers } from '../workers/threads.js';
import { asError, read } from '../model/kinds.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import { captureConsole } from './console.js';

const processLog = log.module('process');

/** Only listens: what the process does, and the code that it exits with, stay as they were. */
export function watchProcess(): void {
  shared('process', () => {
    // A throw from any of these would change how the process ends.
    process.on('uncaughtExceptionMonitor', (thrown, origin) =>
      attempt('logging a crash', () => logCrash(thrown, origin)),
    );
    process.on('warning', (warning) => attempt('logging a warning', () => logWarning(warning)));
    beforeLastFlush.set('units', () => attempt('ending open work', abortOpenUnits));
    listenForExit();
    offerLinkToWorkers();
    return true;
  });
  watchConfig('console', (settings) => captureConsole(settings.console === true));
  watchConfig('loggers without auto', ({ loggers }) => {
    if (!loggers?.length || Symbol.for('canonlog.auto') in process) return;
    reportOnce(
      "the configuration file's loggers need canonlog/auto, and keep their own output without it",
    );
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
  if (activeConfig().settings.warnings === false || isSilenced(warning)) return;
  processLog.warning(warning);
}

/** Node emits the warnings that it was told not to print. */
function isSilenced(warning: Error): boolean {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (process.env.NODE_NO_WARNINGS === '1' || /(?:^| )--no-warnings\b/.test(flags)) return true;
  return [...flags.matchAll(/--disable-warning[= ]"?([^\s"]+)/g)].some(
    ([, name]) => name === read(warning, 'name') || name === read(warning, 'code'),
  );
}
