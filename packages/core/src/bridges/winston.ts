import { Writable } from 'node:stream';
import { log } from '../logger/logger.js';
import { attempt } from '../runtime/faults.js';
import { isError } from '../model/kinds.js';
import {
  ADAPTER,
  type AdapterOptions,
  foreignLevel,
  isNow,
  readAdapterOptions,
} from './foreign.js';

/** Where winston keeps the level's name without colours. */
const LEVEL = Symbol.for('level');

type Info = Record<string | symbol, unknown>;

interface WinstonLogger {
  level?: string;
  levels?: Record<string, number>;
}

/** A transport for winston, in place of its own: `logger.clear().add(winstonTransport())`. */
export function winstonTransport(options?: AdapterOptions): Writable {
  const { module = 'winston' } = readAdapterOptions(options, 'winstonTransport()');
  const logger = log.module(module);
  let winston: WinstonLogger = {};

  function forward(info: Info): void {
    const name = String(info[LEVEL] ?? info.level);
    // Winston leaves it to each transport to apply the logger's level.
    const { levels = {}, level: least = '' } = winston;
    if ((levels[name] ?? 0) > (levels[least] ?? Infinity)) return;

    const level = foreignLevel(name);
    const { level: _level, message, ...fields } = info;
    if (isNow(fields.timestamp)) delete fields.timestamp;
    restoreError(fields);
    if (isError(info)) logger.at(level, info);
    else if (typeof message === 'string') logger.at(level, message, fields);
    else if (isError(message)) logger.at(level, message, fields);
    else logger.at(level, { message, ...fields });
  }

  const transport = new Writable({
    objectMode: true,
    write(info: Info, _encoding, done) {
      attempt('reading a line from winston', () => forward(info));
      done();
    },
  });
  transport.on('pipe', (source) => (winston = source as WinstonLogger));
  // Winston accepts a stream as a transport only if it has this method.
  return Object.assign(transport, {
    [ADAPTER]: true,
    log: (info: Info) => void transport.write(info),
  });
}

/** In most calls, winston flattens an error into the line, and only its stack shows what it was. */
function restoreError(fields: Info): void {
  const { stack, error, cause } = fields;
  if (typeof stack !== 'string' || error !== undefined) return;
  const [, type, message = ''] = /^(\w+)(?: \[\w+\])?(?:: ([^]*?))?\n {4}at /.exec(stack) ?? [];
  if (type === undefined) return;
  fields.error = { type, message, stack, cause };
  delete fields.stack;
  delete fields.cause;
}
