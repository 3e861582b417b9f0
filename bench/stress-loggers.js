/** Each logger, writing JSON to stdout: a function that loads it and returns its log call. */
export const LOGGERS = {
  async canonlog() {
    const { log } = await import('@canonlog/core');
    return (message, fields) => log.info(message, fields);
  },
  async 'canonlog-batch'() {
    const { configure, log, stdout } = await import('@canonlog/core');
    configure({ handlers: { default: stdout({ batch: true }) } });
    return (message, fields) => log.info(message, fields);
  },
  async pino() {
    const { pino } = await import('pino');
    const logger = pino();
    return (message, fields) => logger.info(fields, message);
  },
  async 'pino-async'() {
    const { default: pino } = await import('pino');
    const logger = pino(pino.destination({ sync: false }));
    return (message, fields) => logger.info(fields, message);
  },
  async winston() {
    const { createLogger, format, transports } = (await import('winston')).default;
    const logger = createLogger({
      format: format.combine(format.timestamp(), format.json()),
      transports: [new transports.Console()],
    });
    return (message, fields) => logger.info(message, fields);
  },
};
