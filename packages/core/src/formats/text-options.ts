import type { Color } from '../model/event.js';
import { LEVELS, type Level } from '../model/level.js';
import * as read from '../model/options.js';

export interface TextOptions {
  /** The default is `$time $metadata[$level] $message`. */
  template?: string | undefined;
  /** The keys or dotted paths that `$metadata` shows. The default is all of them. */
  metadata?: readonly string[] | undefined;
  /** `local`, which is the default, `utc`, or an offset such as `+05:30`. */
  timeZone?: string | undefined;
  /** By default, on for a terminal, subject to `NO_COLOR` and `FORCE_COLOR`. */
  colors?: boolean | undefined;
  /** `null` leaves a level without colour. */
  levelColors?: { readonly [Name in Level]?: Color | null | undefined } | undefined;
  /** With `false`, the newlines of a message and an error's stack give indented lines. */
  singleLine?: boolean | undefined;
  /** How many levels of an object or a list are shown. */
  depth?: number | undefined;
  /** The most that an entry takes. */
  maxBytes?: read.Size | undefined;
  /** Starts each entry with a line such as `=ERROR REPORT==== 29-Dec-2017::13:30:51.245123 ===`. */
  header?: boolean | undefined;
}

/** Minutes east of UTC, or undefined for local time. */
const offset: read.Reader<number | undefined> = (value, path) => {
  const zone = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (zone === 'local') return undefined;
  if (zone === 'utc' || zone === 'z') return 0;
  const match = /^(?:utc)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$/.exec(zone);
  if (!match) return read.refuse(path, "'local', 'utc' or an offset such as '+05:30'", value);
  return (match[1] === '-' ? -1 : 1) * (Number(match[2]) * 60 + Number(match[3] ?? 0));
};

const color = read.nullable(
  read.oneOf<Color>('red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white', 'gray'),
);

export const readTextOptions = read.options({
  template: read.string,
  metadata: read.listOf(read.string),
  timeZone: offset,
  colors: read.boolean,
  levelColors: read.options(Object.fromEntries(LEVELS.map((level) => [level, color]))),
  singleLine: read.boolean,
  depth: read.integer(0),
  maxBytes: read.size(64),
  header: read.boolean,
});
