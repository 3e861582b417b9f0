import type { Level } from '@canonlog/core';
import { read } from '@canonlog/core/internal';
import { SetMetadata } from '@nestjs/common';

export interface Choice {
  /** No line, unless the request or the message fails. */
  skip?: boolean | undefined;
  /** The level in place of `info`. */
  level?: Level | undefined;
}

const KEY = 'canonlog:logging';

const readChoice = read.options({ skip: read.boolean, level: read.level });

/** Skips the lines of a handler, controller, resolver or gateway, or sets their level. */
export function Logging(choice: Choice): ClassDecorator & MethodDecorator {
  return SetMetadata(KEY, readChoice(choice, '@Logging()'));
}

/** A handler's own decorator replaces that of its class. */
export function choiceOf(type: object, handler: object): Choice | undefined {
  return (Reflect.getMetadata(KEY, handler) ?? Reflect.getMetadata(KEY, type)) as
    Choice | undefined;
}
