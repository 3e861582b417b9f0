import type { Level } from '@canonlog/core';

export interface Choice {
  /** No line, unless the request or the message fails. */
  skip?: boolean | undefined;
  /** The level in place of `info`. */
  level?: Level | undefined;
}

/** Under this key `@Logging` keeps its choice. */
export const CHOICE_KEY = 'canonlog:logging';

/** A handler's own decorator replaces that of its class. */
export function choiceOf(type: object, handler: object): Choice | undefined {
  return (Reflect.getMetadata(CHOICE_KEY, handler) ?? Reflect.getMetadata(CHOICE_KEY, type)) as
    Choice | undefined;
}
