/// <reference types="node" preserve="true" />
export { captureDebug } from './debug.js';
export { pinoDestination } from './pino.js';
export { winstonTransport } from './winston.js';
