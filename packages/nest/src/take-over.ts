// Makes `NestLogger` Nest's logger, unless the user has chosen another or none.
import { Logger, type LogLevel } from '@nestjs/common';
import { chosenLevels, currentLogger } from './internals.js';
import { NestLogger, testLogger } from './nest-logger.js';

export function takeOverLogger(): void {
  const { origin } = currentLogger();
  if (origin === 'chosen') return;
  const logger = origin === 'testing' ? testLogger() : new NestLogger();
  const levels = origin === 'default' && chosenLevels();
  if (Array.isArray(levels)) logger.setLogLevels(levels as LogLevel[]);
  Logger.overrideLogger(logger);
}

/** With `bufferLogs`, Nest before 12 holds every line until `listen()`, which some applications never call. */
export function releaseBufferedLines(): void {
  if (currentLogger().logger?.constructor?.name === NestLogger.name) Logger.flush();
}
