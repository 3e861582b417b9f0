import type { Color } from '../model/event.js';
import type { Level } from '../model/level.js';

const CODES: Readonly<Record<Color | 'bold' | 'dim', string>> = {
  bold: '1',
  dim: '2',
  red: '31',
  green: '32',
  yellow: '33',
  blue: '34',
  magenta: '35',
  cyan: '36',
  white: '37',
  gray: '90',
};

export const LEVEL_COLORS: Readonly<Record<Level, Color>> = {
  debug: 'gray',
  info: 'green',
  notice: 'cyan',
  warning: 'yellow',
  error: 'red',
  critical: 'magenta',
  alert: 'magenta',
  emergency: 'magenta',
};

export type Paint = (style: keyof typeof CODES | undefined, text: string) => string;

export const paint: Paint = (style, text) =>
  style && text && Object.hasOwn(CODES, style) ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;

export const noPaint: Paint = (_style, text) => text;

/** As in Node itself, `FORCE_COLOR` wins over `NO_COLOR`. */
export function wantsColors(isTerminal: boolean): boolean {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return isTerminal && !NO_COLOR && TERM !== 'dumb';
}
