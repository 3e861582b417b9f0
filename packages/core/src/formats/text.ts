import { hostname } from 'node:os';
import { type Format, builtInFormat } from '../model/contracts.js';
import { type Fields, type LogEvent, type Value, isFields, isList } from '../model/event.js';
import { LEVELS } from '../model/level.js';
import { TRUNCATED, TRUNCATED_KEY, escapeControls, fits } from '../model/text.js';
import { LEVEL_COLORS, paint } from './colors.js';
import { encode } from './encode.js';
import { asLogged } from './escaped.js';
import { cutLine, shrunkLine } from './fit.js';
import { pairs } from './logfmt.js';
import { droppedCount } from './notice.js';
import { find, without } from './paths.js';
import { type Part, type Variable, fieldsOf, parseTemplate } from './template.js';
import { type TextOptions, readTextOptions } from './text-options.js';
import { fraction } from './time.js';

const DEFAULT_TEMPLATE = '$time $metadata[$level] $message';
const INDENT = '    ';
const LEVEL_WIDTH = Math.max(...LEVELS.map((level) => level.length));
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** What a template can show of one event. */
type Values = Readonly<Record<Variable, string>> & { readonly fields: Fields };

/** Text from a template, such as `18:43:12.439 user_id=13 [error] Hello`. */
export function text(given?: TextOptions): Format {
  const options = readTextOptions(given, 'text()');
  const { template = DEFAULT_TEMPLATE, singleLine = true, depth, maxBytes } = options;
  const parts = parseTemplate(template.replace(/\r?\n$/, ''), 'text().template');
  const named = fieldsOf(parts);
  const levelColors = { ...LEVEL_COLORS, info: null, ...options.levelColors };
  const node = escapeControls(hostname());

  function entry(event: LogEvent, microseconds: boolean): string {
    const { level, time, message } = event;
    const all = { ...event.metadata, ...event.fields };
    const notInTemplate = (fields: Fields): Fields => named.reduce(without, fields);
    // A report has no text but its fields, so they are its message.
    let body = message === undefined ? notInTemplate(event.fields) : {};
    let metadata = chosen(
      notInTemplate(message === undefined ? event.metadata : all),
      options.metadata,
    );

    const stack = singleLine ? undefined : find(notInTemplate(all), 'error.stack')?.value;
    if (typeof stack === 'string') {
      [body, metadata] = [without(body, 'error.stack'), without(metadata, 'error.stack')];
    }

    const clock = wallClock(time, options.timeZone);
    const filled = fill(parts, singleLine, {
      date: clock.slice(0, 10),
      time: `${clock.slice(11, 19)}.${fraction(time, microseconds)}`,
      level,
      levelpad: ' '.repeat(LEVEL_WIDTH - level.length),
      message: message === undefined ? pairs(toDepth(body, depth)) : shown(message, singleLine),
      metadata: pairs(toDepth(metadata, depth)),
      node,
      fields: Object.fromEntries(
        named.flatMap((path) => {
          const value = find(all, path)?.value ?? null;
          return value === null ? [] : [[path, cutAt(value, depth)]];
        }),
      ),
    });

    // Only an entry's first line starts at the margin, so that no later one can pass for an entry.
    let lines = filled.replace(/\n(?=[^ \t\r\n])/g, `\n${INDENT}`).replace(/(?<! ) +$/, '');
    if (typeof stack === 'string') lines += `\n${INDENT}${shown(stack, false)}`;
    if (!options.header) return lines;
    return `${header(event, clock)}\n${/^\W*=/.test(lines) ? INDENT : ''}${lines}`;
  }

  return builtInFormat('text', (offered, context) => {
    const event = asLogged(offered);
    const write = (shrunk: LogEvent): string => entry(shrunk, context?.microseconds ?? false);
    let lines = write(event);
    if (maxBytes !== undefined && !fits(lines, maxBytes)) {
      lines = shrunkLine(write, event, lines, maxBytes) ?? cutLine(lines, maxBytes);
    }
    const dropped = droppedCount(event);
    if (dropped !== undefined && !lines.includes(`dropped=${dropped}`))
      lines += ` dropped=${dropped}`;

    const color = (options.colors ?? context?.colors) && (event.color ?? levelColors[event.level]);
    return color ? lines.replace(/.+/g, (line) => paint(color, line)) : lines;
  });
}

function fill(parts: readonly Part[], singleLine: boolean, values: Values): string {
  const isPresent = (part: Part): boolean =>
    part.type === 'field'
      ? Object.hasOwn(values.fields, part.path)
      : part.type !== 'variable' || part.name === 'levelpad' || values[part.name] !== '';

  const texts = parts.map((part, index) => {
    if (part.type === 'literal') return part.text;
    if (part.type === 'optional') {
      return part.parts.every(isPresent) ? fill(part.parts, singleLine, values) : '';
    }
    if (!isPresent(part)) return '';
    if (part.type === 'field') return shown(values.fields[part.path] as Value, singleLine);
    const spaced = part.name === 'metadata' && needsSpaceBefore(parts[index + 1]);
    return spaced ? `${values.metadata} ` : values[part.name];
  });
  return texts.join('');
}

/** This lets `$metadata[$level]` read well both with and without metadata. */
function needsSpaceBefore(part: Part | undefined): boolean {
  if (part?.type === 'optional') return needsSpaceBefore(part.parts[0]);
  return part !== undefined && (part.type !== 'literal' || /^[\w[(<]/.test(part.text));
}

function shown(value: Value, singleLine: boolean): string {
  if (typeof value !== 'string') return encode(value);
  if (singleLine) return escapeControls(value);
  return value.split(/\r?\n/).map(escapeControls).join(`\n${INDENT}`);
}

/** The marker of a cut stays, whatever is chosen. */
function chosen(fields: Fields, paths: readonly string[] | undefined): Fields {
  if (!paths) return fields;
  return Object.fromEntries(
    [...paths, TRUNCATED_KEY].flatMap((path) => {
      const found = find(fields, path);
      return found ? [[path, found.value]] : [];
    }),
  );
}

function toDepth(fields: Fields, depth: number | undefined): Fields {
  return depth === undefined ? fields : (cutAt(fields, depth + 1) as Fields);
}

function cutAt(value: Value, depth: number | undefined): Value {
  if (depth === undefined || (!isFields(value) && !isList(value))) return value;
  if (depth === 0) return `${isList(value) ? '[Array]' : '[Object]'} ${TRUNCATED}`;
  if (isList(value)) return value.map((item) => cutAt(item, depth - 1));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, cutAt(item, depth - 1)]),
  );
}

/** What a clock in the zone shows, laid out as ISO 8601. */
function wallClock(time: number, offset: number | undefined): string {
  const minutes = offset ?? -new Date(time).getTimezoneOffset();
  return new Date(time + minutes * 60_000).toISOString();
}

function header({ level, time }: LogEvent, clock: string): string {
  const date = `${clock.slice(8, 10)}-${MONTHS[Number(clock.slice(5, 7)) - 1]}-${clock.slice(0, 4)}`;
  return `=${level.toUpperCase()} REPORT==== ${date}::${clock.slice(11, 19)}.${fraction(time, true)} ===`;
}
