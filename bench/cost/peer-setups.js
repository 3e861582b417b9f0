// The other loggers' outputs, each in the cheapest form that was found.
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';

const PINO_WRITING = {
  sync: { sync: true },
  // Both of these keep lines until they have 4 KB. The second writes them on another thread.
  buffered: { sync: true, minLength: 4096 },
  async: { sync: false, minLength: 4096 },
};

/** canonlog's lines have no `pid` or `hostname`, so pino does not pay for them either. */
export const PINO_OPTIONS = { base: null };

export async function pinoOutput(path, mode) {
  const writing = PINO_WRITING[mode];
  const stream = (await import('pino')).default.destination({ dest: path, ...writing });
  if (!writing.sync) await once(stream, 'ready');
  return { stream, close: () => once(stream.end() ?? stream, 'close') };
}

export function fileOutput(path) {
  const stream = createWriteStream(path);
  return { stream, close: () => once(stream.end(), 'close') };
}

/** `format.json()` sorts keys, and `child()` makes a stream. This writes the same fields for less. */
export async function winstonLogger(path, context = () => undefined) {
  const { createLogger, format, transports } = (await import('winston')).default;
  const { stream, close } = fileOutput(path);
  const logger = createLogger({
    format: format.printf((info) =>
      JSON.stringify(Object.assign(info, context(), { time: Date.now() })),
    ),
    transports: [new transports.Stream({ stream })],
  });
  return { logger, close: () => once(logger.end(), 'finish').then(close) };
}
