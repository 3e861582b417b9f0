import type { Logger } from '@canonlog/core';

/** The token and the type of the injectable logger: `constructor(private readonly log: Log) {}`. */
export type Log = Logger;
export const Log = class Log {} as unknown as abstract new () => Logger;
