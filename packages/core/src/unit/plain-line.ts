// Most closing lines hold no secret, need no cut and go to plain JSON. Such a line is joined as text
// at once, without the copies and the event that the general path makes (`npm run bench -- requests`).
// At anything unusual this gives up, and the general path starts afresh. A test holds the two equal.
import type { Config } from '../config/resolve.js';
import { safeFields } from '../context/layer.js';
import { encode } from '../formats/encode.js';
import { isoTime } from '../formats/time.js';
import {
  type Fields,
  type LogEvent,
  NO_FIELDS,
  type RawFields,
  type Value,
} from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import { now } from '../pipeline/emit.js';
import { isError } from '../model/kinds.js';
import { memoByKey } from '../secrets/memo.js';
import type { Rules } from '../secrets/rules.js';
import type { WorkUnit } from './unit.js';

/** From here on, text may be shown as its size. */
export const LONG_TEXT = 512;
const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

export function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? encode(text) : `"${text}"`;
}

/** JSON for text that the rules leave as it is, and else undefined. */
export function plainText(text: string, rules: Rules): string | undefined {
  const same = text.length < LONG_TEXT && rules.text(text, rules.limits.string) === text;
  return same ? quote(text) : undefined;
}

/** `,"key":`. An object puts keys that are numbers first, so those have none. */
const keyJson = memoByKey((key) => (/^\d/.test(key) || key === 'stack' ? '' : `,${quote(key)}:`));

/** The members of one JSON object, from several sources. */
export class PlainMembers {
  /** False once something needs the general path. */
  plain = true;
  private readonly keys: string[] = [];

  /** `ours` is text that we made, and know to be plain. */
  constructor(
    private readonly rules: Rules,
    private readonly ours?: string,
  ) {}

  /** Values as they were given, if they are simple and scrubbing would change nothing. */
  fromRaw(source: object, reserved?: ReadonlySet<string>): string {
    const { rules } = this;
    let json = '';
    for (const key in source) {
      if (!Object.prototype.hasOwnProperty.call(source, key)) continue;
      const value = (source as RawFields)[key];
      if (value === undefined) continue;
      const { suspect, alias, reserved: builtIn } = rules.keyInfo(key);
      let shown: string | undefined;
      if (typeof value === 'string')
        shown = value === this.ours ? `"${value}"` : plainText(value, rules);
      else if (value === null || typeof value === 'boolean' || Number.isFinite(value))
        shown = `${value as number}`;
      this.plain &&= shown !== undefined && !suspect && alias === undefined && !builtIn;
      if (!this.plain) break;
      json += this.key(key, reserved) + (shown as string);
    }
    return json;
  }

  /** Values that are scrubbed already. */
  fromSafe(fields: Fields, reserved?: ReadonlySet<string>): string {
    let json = '';
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      const value = fields[key] as Value;
      json += this.key(key, reserved) + (typeof value === 'string' ? quote(value) : encode(value));
    }
    return json;
  }

  /** The lines' metadata, which must have no error, nor the name of one of the line's own fields. */
  metadata(unit: WorkUnit, reserved: ReadonlySet<string>, config: Config): string {
    const { raw } = unit.scope.metadata;
    for (const key in raw) this.plain &&= typeof raw[key] !== 'object' || !isError(raw[key]);
    return (
      this.fromSafe(config.metadata.safe, reserved) +
      this.fromRaw(unit.identity().raw, reserved) +
      this.fromSafe(safeFields(unit.scope.metadata, this.rules), reserved)
    );
  }

  private key(key: string, reserved: ReadonlySet<string> | undefined): string {
    const json = keyJson(key);
    const { keys } = this;
    this.plain &&= json !== '' && !keys.includes(key) && !reserved?.has(key);
    this.plain &&= keys.push(key) <= Math.min(this.rules.limits.width, 32);
    return json;
  }
}

/** Whether nothing but handlers of plain JSON would see the event of a line from this unit. */
export function needsNoEvent({ scope }: WorkUnit, config: Config): boolean {
  return config.plainJson && !scope.capture && !scope.within && !config.rules.replace;
}

let head = { time: Number.NaN, level: 'info' as Level, text: '', event: {} as LogEvent };

/** `rest` is the line from its `msg` on. Returns false, having written nothing, if it may be too long. */
export function writePlain(level: Level, rest: string, config: Config): boolean {
  const time = now(config);
  if (time !== head.time || level !== head.level || config.microseconds) {
    const text = `{"time":"${isoTime(time, config.microseconds)}","level":"${level}"`;
    // A handler that writes text reads only the level of its event.
    const event = { level, time, message: undefined, fields: NO_FIELDS, metadata: NO_FIELDS };
    head = { time: config.microseconds ? Number.NaN : time, level, text, event };
  }
  const line = head.text + rest;
  if (line.length * 3 >= config.rules.limits.line) return false;
  const { event } = head;
  for (const { handler, route } of config.handlers) {
    if (RANK[level] >= route.rank) handler.log(event, line);
  }
  return true;
}

/** V8 caches the text of a number, so ever-new durations would outlive a collection. Their parts recur. */
export function durationJson(milliseconds: number): string {
  const micro = Math.round(milliseconds * 1000);
  const whole = Math.floor(micro / 1000);
  return `${whole}${(FRACTIONS[micro - whole * 1000] ??= String((micro % 1000) / 1000).slice(1))}`;
}

const FRACTIONS = Array.from<string | undefined>({ length: 1000 });
