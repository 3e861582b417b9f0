import { type Format, builtInFormat } from '../model/contracts.js';
import {
  type Color,
  type Fields,
  type LogEvent,
  type Value,
  isFields,
  isList,
} from '../model/event.js';
import type { Level } from '../model/level.js';
import { boolean, options } from '../model/options.js';
import { escapeControls } from '../values/text.js';
import { LEVEL_COLORS, type Paint, noPaint, paint } from './colors.js';
import { encode } from './encode.js';
import { asLogged } from './escaped.js';
import { fraction } from './time.js';

export interface PrettyOptions {
  /** By default, on for a terminal, subject to `NO_COLOR` and `FORCE_COLOR`. */
  colors?: boolean | undefined;
}

const LABELS: Readonly<Record<Level, string>> = {
  debug: 'DEBUG',
  info: 'INFO ',
  notice: 'NOTE ',
  warning: 'WARN ',
  error: 'ERROR',
  critical: 'CRIT ',
  alert: 'ALERT',
  emergency: 'EMERG',
};

const ID_COLORS: readonly Color[] = ['blue', 'magenta', 'cyan', 'green', 'yellow'];
const INDENT = '    ';

/** For people: one line an event, in local time, with any error indented below it. */
export function pretty(given?: PrettyOptions): Format {
  const { colors } = options({ colors: boolean })(given, 'pretty()');

  return builtInFormat('pretty', (offered, context) => {
    const event = asLogged(offered);
    const ink = (colors ?? context?.colors) ? paint : noPaint;
    // Each part takes the fields that it shows out of `rest`.
    const rest: Record<string, Value> = { ...event.metadata, ...event.fields };
    const parts = [
      ink('dim', clock(event.time, context?.microseconds ?? false)),
      ink(LEVEL_COLORS[event.level], LABELS[event.level]),
      shortId(rest, ink),
      requestSummary(event, rest, ink) ?? headline(event, rest, ink),
    ];
    const below = Object.entries(rest).flatMap(([key, value]) => {
      if (!isErrorFields(key, value)) return [];
      delete rest[key];
      return errorLines(value, key === 'error' ? '' : `${escapeControls(key)}: `, INDENT, ink);
    });
    parts.push(ink('dim', pairs(rest)));
    return [parts.filter(Boolean).join(' '), ...below].join('\n');
  });
}

function clock(time: number, microseconds: boolean): string {
  return `${new Date(time).toTimeString().slice(0, 8)}.${fraction(time, microseconds)}`;
}

function take(rest: Record<string, Value>, key: string): Value | undefined {
  const value = rest[key];
  delete rest[key];
  return value;
}

function shown(value: Value): string {
  return typeof value === 'string' ? escapeControls(value) : encode(value);
}

/** The same id has the same colour, so that the eye can follow one request. */
function shortId(rest: Record<string, Value>, ink: Paint): string {
  const id = take(rest, 'request_id') ?? take(rest, 'task_id');
  if (id === undefined) return '';
  const text = shown(id);
  // Ids that are not UUIDs tend to share a prefix and differ at the end.
  const short = /^[\da-f]{8}-[\da-f]{4}-4/i.test(text) ? text.slice(0, 8) : text.slice(-8);
  const sum = Buffer.from(short).reduce((total, byte) => total + byte, 0);
  return ink(ID_COLORS[sum % ID_COLORS.length], `[${short}]`);
}

function headline(event: LogEvent, rest: Record<string, Value>, ink: Paint): string {
  const module = take(rest, 'module');
  const parts = [
    module === undefined ? '' : ink('blue', `${shown(module)}:`),
    ink(event.color, escapeControls(event.message ?? '')),
    event.kind === 'task' ? duration(rest) : '',
  ];
  return parts.filter(Boolean).join(' ');
}

function requestSummary(
  event: LogEvent,
  rest: Record<string, Value>,
  ink: Paint,
): string | undefined {
  const { method, path, status } = rest;
  if (event.kind !== 'request' || typeof status !== 'number' || !method || !path) return undefined;
  for (const key of ['method', 'path', 'status']) delete rest[key];
  if (rest.route === path) delete rest.route;
  const color = status >= 500 ? 'red' : status >= 400 ? 'yellow' : status >= 300 ? 'cyan' : 'green';
  const parts = [
    ink('bold', `${shown(method)} ${shown(path)}`),
    ink(color, String(status)),
    duration(rest),
    take(rest, 'aborted') ? ink('yellow', 'aborted') : '',
  ];
  return parts.filter(Boolean).join(' ');
}

function duration(rest: Record<string, Value>): string {
  const ms = rest.duration_ms;
  if (typeof ms !== 'number') return '';
  delete rest.duration_ms;
  return ms >= 1000 ? `${(ms / 1000).toFixed(2)}s` : `${ms.toFixed(ms < 10 ? 1 : 0)}ms`;
}

function pairs(fields: Fields): string {
  const bare = (value: Value): string =>
    typeof value === 'string' && /^[^\s"=]+$/.test(value) ? escapeControls(value) : encode(value);
  return Object.entries(fields)
    .map(([key, value]) => `${/^[\w.-]+$/.test(key) ? key : encode(key)}=${bare(value)}`)
    .join(' ');
}

function isErrorFields(key: string, value: Value): value is Fields {
  if (!isFields(value) || typeof value.type !== 'string') return false;
  return key === 'error' ? typeof value.message === 'string' : typeof value.stack === 'string';
}

/** Every line is indented, so nothing in an error can pass for a line of its own. */
function errorLines(error: Value, label: string, indent: string, ink: Paint): string[] {
  if (!isFields(error) || !isErrorFields('error', error)) return [indent + label + shown(error)];
  const { type = '', message = '', stack, cause, errors, ...own } = error;
  const others = errors === undefined || isList(errors) ? own : { ...own, errors };
  const title = ink('red', `${shown(type)}: ${shown(message)}`);
  const frames =
    typeof stack === 'string' ? stack.split('\n').filter((line) => /^\s+at /.test(line)) : [];
  return [
    `${indent}${label}${title} ${ink('dim', pairs(others))}`.trimEnd(),
    ...frames.map((frame) => {
      const foreign = /node_modules|[( ]node:/.test(frame);
      return `${indent}  ${ink(foreign ? 'dim' : undefined, escapeControls(frame.trim()))}`;
    }),
    ...(isList(errors) ? errors : []).flatMap((member, index) =>
      errorLines(member, `[${index}] `, `${indent}  `, ink),
    ),
    ...(cause === undefined ? [] : errorLines(cause, 'caused by ', `${indent}  `, ink)),
  ];
}
