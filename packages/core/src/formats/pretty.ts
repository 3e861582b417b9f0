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
import { escapeControls } from '../model/text.js';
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

/** A field's name, its type, and the words that it is shown in. `$` stands for its value. */
type Phrase = readonly [key: string, type: 'string' | 'number' | 'boolean', words: string];

const BY: Phrase = ['blocked_by', 'string', 'by $'];
const AT: Phrase = ['blocking_at', 'string', 'at $'];
const GC: Phrase = ['gc_ms', 'number', '(gc $)'];

const MARKS: readonly Phrase[] = [
  ['failed', 'boolean', 'failed'],
  ['last_attempt', 'boolean', 'last attempt'],
  ['db_unreleased', 'number', 'unreleased connections: $'],
];

/** The lines of `instrument()` that close nothing, by their message. */
const PROCESS_LINES = new Map<string | undefined, readonly Phrase[]>(
  Object.entries({
    'still running': [
      ['method', 'string', '$'],
      ['path', 'string', '$'],
      ['task', 'string', '$'],
      ['running_ms', 'number', '$'],
      ['waiting_for', 'string', 'waiting for $'],
    ],
    'event loop blocked': [['stall_ms', 'number', '$'], BY, AT, GC],
    'heap nearly full': [['heap_mb', 'number', '$'], ['heap_limit_mb', 'number', 'of $MB'], GC],
  }),
);

/** For people: one line an event, in local time, with its calls and any error indented below it. */
export function pretty(given?: PrettyOptions): Format {
  const { colors } = options({ colors: boolean })(given, 'pretty()');

  return builtInFormat('pretty', (offered, context) => {
    const event = asLogged(offered);
    const ink = (colors ?? context?.colors) ? paint : noPaint;
    // Each part takes the fields that it shows out of `rest`.
    const rest: Record<string, Value> = { ...event.metadata, ...event.fields };
    // The error of a 4xx is deliberate as a rule, so its stack is left out.
    const expected = event.kind === 'request' && /^4\d\d$/.test(shown(rest.status ?? ''));
    const parts = [
      ink('dim', clock(event.time, context?.microseconds ?? false)),
      ink(LEVEL_COLORS[event.level], LABELS[event.level]),
      shortId(rest, ink),
      requestSummary(event, rest, ink) ?? headline(event, rest, ink),
      event.kind ? timeSplit(rest, ink) : '',
      phrases(rest, event.kind ? MARKS : PROCESS_LINES.get(event.message), ink),
    ];
    const calls = event.kind ? [...blockingLine(rest, ink), ...callLines(rest, ink)] : [];
    const below = Object.entries(rest).flatMap(([key, value]) => {
      if (!isErrorFields(key, value)) return [];
      delete rest[key];
      const label = key === 'error' ? '' : `${escapeControls(key)}: `;
      return errorLines(value, label, INDENT, ink, !expected || isBug(value));
    });
    parts.push(ink('dim', pairs(rest)));
    return [parts.filter(Boolean).join(' '), ...calls, ...below].join('\n');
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
  return elapsed(ms);
}

function elapsed(ms: number): string {
  return ms >= 1000 ? `${(ms / 1000).toFixed(2)}s` : `${ms.toFixed(ms < 10 ? 1 : 0)}ms`;
}

/** A field of another type is the application's own, and stays among the rest. */
function phrases(rest: Record<string, Value>, all: readonly Phrase[] = [], ink = noPaint): string {
  const found = all.flatMap(([key, type, words]) => {
    const value = rest[key];
    if (value === undefined || value === false || typeof value !== type) return [];
    delete rest[key];
    return words.replace('$', () => (key.endsWith('_ms') ? elapsed(Number(value)) : shown(value)));
  });
  return found.length > 0 ? ink('yellow', found.join(' ')) : '';
}

/** Such as `(blocked 805ms by POST /login, db 41× 298ms, db wait 12ms, http 35ms)`. */
function timeSplit(rest: Record<string, Value>, ink: Paint): string {
  const blocked = phrases(rest, [['blocked_ms', 'number', '$'], BY], ink);
  const shares = ['queue', 'db', 'db_wait', 'db_held', 'cache', 'http'].flatMap((name) => {
    const [ms, count] = [rest[`${name}_ms`], rest[`${name}_count`]];
    if (typeof ms !== 'number') return [];
    delete rest[`${name}_ms`];
    if (typeof count === 'number') delete rest[`${name}_count`];
    // Taking a free connection from a pool takes too little time to show.
    if (name === 'db_wait' && ms < 1) return [];
    const times = typeof count === 'number' && count !== 1 ? `${count}× ` : '';
    return `${name.replace('_', ' ')} ${times}${elapsed(ms)}`;
  });
  if (blocked) shares.unshift(`blocked ${blocked}`);
  return shares.length > 0 ? `(${shares.join(', ')})` : '';
}

function blockingLine(rest: Record<string, Value>, ink: Paint): string[] {
  if (typeof rest.blocking_ms !== 'number') return [];
  const time = phrases(rest, [['blocking_ms', 'number', '$']]).padStart(6);
  return [
    `${INDENT}${time} ${ink('red', 'blocked the event loop')} ${phrases(rest, [AT])}`.trimEnd(),
  ];
}

type Group = Fields & { kind: string; name: string; count: number; ms: number };

function isGroup(value: Value): value is Group {
  if (!isFields(value)) return false;
  const { kind, name, count, ms } = value;
  return (
    [kind, name, count, ms].map((part) => typeof part).join() === 'string,string,number,number'
  );
}

function callLines(rest: Record<string, Value>, ink: Paint): string[] {
  const { calls } = rest;
  if (calls === undefined || !isList(calls) || !calls.every(isGroup)) return [];
  delete rest.calls;
  return calls.map(({ kind, name, count, ms, errors, status, repeated, at }) => {
    const parts = [
      `${elapsed(ms).padStart(6)} ${`${count}×`.padStart(4)}`,
      ink('dim', shown(kind).padEnd(5)),
      shown(name),
      status === undefined ? '' : shown(status),
      errors ? ink('red', count === 1 ? 'failed' : `${shown(errors)} failed`) : '',
      repeated ? ink('yellow', 'repeated') : '',
      at === undefined ? '' : ink('dim', `at ${shown(at)}`),
    ];
    return INDENT + parts.filter(Boolean).join(' ');
  });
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

/** The language's own errors are mistakes in the program, whatever status they were given. */
function isBug(error: Value): boolean {
  const type = isFields(error) && error.type;
  return type === 'TypeError' || type === 'ReferenceError' || type === 'RangeError';
}

/** Every line is indented, so nothing in an error can pass for a line of its own. */
function errorLines(
  error: Value,
  label: string,
  indent: string,
  ink: Paint,
  traced: boolean,
): string[] {
  if (!isFields(error) || !isErrorFields('error', error)) return [indent + label + shown(error)];
  const { type = '', message = '', stack, cause, errors, ...own } = error;
  const others = errors === undefined || isList(errors) ? own : { ...own, errors };
  const lines = typeof message === 'string' ? message.trim().split(/\r?\n/) : [message];
  const [first = '', ...more] = lines;
  const title = ink('red', `${shown(type)}: ${shown(first)}`);
  const deeper = `${indent}  `;
  // The stack repeats the message, whose lines may look like frames.
  const quoted = new Set<Value>(more);
  const frames = (traced && typeof stack === 'string' ? stack.split(/\r?\n/) : []).filter(
    (line) => /^\s+at /.test(line) && !quoted.has(line),
  );
  return [
    `${indent}${label}${title} ${ink('dim', pairs(others))}`.trimEnd(),
    // The bar keeps these from passing for frames or causes.
    ...more.map((line) => `${indent}${ink('dim', '|')} ${ink('red', shown(line))}`.trimEnd()),
    ...frames.map((frame) => {
      const foreign = /node_modules|[( ]node:/.test(frame);
      return `${deeper}${ink(foreign ? 'dim' : undefined, escapeControls(frame.trim()))}`;
    }),
    ...(isList(errors) ? errors : []).flatMap((member, index) =>
      errorLines(member, `[${index}] `, deeper, ink, traced),
    ),
    ...(cause === undefined
      ? []
      : errorLines(cause, 'caused by ', deeper, ink, traced || isBug(cause))),
  ];
}
