export { log } from '@canonlog/core';
export { Log } from './log-token.js';
export { LoggerModule } from './logger-module.js';
export { Logging } from './logging-decorator.js';
export { NestLogger } from './nest-logger.js';
export type { LoggerAsyncOptions, LoggerOptions, LoggerOptionsFactory } from './options.js';
