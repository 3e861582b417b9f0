import { read } from '@canonlog/core/internal';
import { SetMetadata } from '@nestjs/common';
import { CHOICE_KEY, type Choice } from './choice.js';

const readChoice = read.options({ skip: read.boolean, level: read.level });

/** Skips the lines of a handler, controller, resolver or gateway, or sets their level. */
export function Logging(choice: Choice): ClassDecorator & MethodDecorator {
  return SetMetadata(CHOICE_KEY, readChoice(choice, '@Logging()'));
}
