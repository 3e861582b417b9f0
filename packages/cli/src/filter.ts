import { compareLevels, type Level } from '@canonlog/core';
import { parseLevel } from '@canonlog/core/internal';
import { usageFailure } from './failure.js';
import { isLevel } from './line/entry.js';
import { F, type Line } from './line/line.js';

export interface FilterOptions {
  level?: string;
  since?: string;
  until?: string;
  where?: string[];
  request?: string;
}

type Test = (line: Line) => boolean;

export interface Filter {
  /** Whether the line passes every filter. */
  matches: Test;
  /** Whether it is between `--since` and `--until`. */
  inRange(line: Pick<Line, 'time'>): boolean;
}

/** Returns undefined when no filter is set. */
export function createFilter(options: FilterOptions): Filter | undefined {
  const { level, since, until, where = [], request } = options;
  const range: Filter['inRange'][] = [];
  if (since !== undefined || until !== undefined) range.push(timeRange(since, until));

  const tests = [...range, ...where.map((text) => parseCondition(text, '--where').test)];
  if (request !== undefined) {
    // Outside a request, the id that the pretty format shows is the task's.
    tests.push(
      (line) =>
        isId(line.get(F.request_id), request) ||
        isId(line.get(F.task_id), request) ||
        equals(line.field('trace_id'), request.toLowerCase()),
    );
  }
  if (level !== undefined && parseLevel(level) !== 'all') {
    const lowest = levelNamed(level);
    tests.push((line) => compareLevels(line.level, lowest) >= 0);
  }
  if (tests.length === 0) return undefined;
  return {
    matches: (line) => tests.every((test) => test(line)),
    inRange: (line) => range.every((test) => test(line)),
  };
}

/** Also takes the eight characters that the pretty format shows of an id. */
function isId(id: unknown, wanted: string): boolean {
  if (equals(id, wanted)) return true;
  if (typeof id !== 'string' || wanted.length !== 8) return false;
  return /^[\da-f]{8}-[\da-f]{4}-4/i.test(id) ? id.startsWith(wanted) : id.endsWith(wanted);
}

function levelNamed(text: string): Level {
  const level = parseLevel(text);
  if (isLevel(level)) return level;
  throw usageFailure(
    `"${text}" is not a level. Use debug, info, notice, warning, error, critical, alert or emergency`,
  );
}

function timeRange(since: string | undefined, until: string | undefined): Filter['inRange'] {
  const from = since === undefined ? -Infinity : parseTime('--since', since);
  const to = until === undefined ? Infinity : parseTime('--until', until);
  if (from >= to) throw usageFailure(`--since ${since} is not before --until ${until}`);
  return (line) => {
    const time = line.time;
    return time >= from && time < to;
  };
}

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const AGE = /^(\d+(?:\.\d+)?)([smhd])$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

export function parseTime(flag: string, text: string): number {
  const [, amount, unit] = AGE.exec(text) ?? [];
  if (unit) return Date.now() - Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];

  // Date.parse alone would guess at 01/02/2026, and take 30 February for a day in March.
  const [, day, clock = '00:00', zone = ''] = ISO_TIME.exec(text) ?? [];
  const time = Date.parse(`${day}T${clock}${zone}`);
  if (day && !Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw usageFailure(
    `${flag} "${text}" is not a time. Use 2026-03-01, 2026-03-01T14:30Z, or an age such as 15m, 2h or 7d`,
  );
}

const CONDITION = /^\s*([^\s=!<>~]+)\s*(>=|<=|!=|!~|==|=|>|<|~)(?![=<>~])(.*)$/s;

const ORDERS: Record<string, (difference: number) => boolean> = {
  '>': (difference) => difference > 0,
  '>=': (difference) => difference >= 0,
  '<': (difference) => difference < 0,
  '<=': (difference) => difference <= 0,
};

/** `flag` is what the user wrote before the condition, for the messages. */
export function parseCondition(text: string, flag: string): { field: string; test: Test } {
  const [, field, operator, rest] = CONDITION.exec(text) ?? [];
  if (!field || !operator || !rest?.trim()) {
    throw usageFailure(
      `${flag} "${text}" is not a condition. Write a field, one of = != > >= < <= ~ !~, ` +
        `and a value, in quotes for the shell: ${flag} 'status>=500'`,
    );
  }
  const given = rest.trim().replace(/^(["'])(.*)\1$/s, '$2');
  const wanted = field === 'level' && !operator.endsWith('~') ? levelNamed(given) : given;

  const order = ORDERS[operator];
  if (!order) {
    const test = operator.endsWith('~') ? contains : equals;
    const meets = (value: unknown): boolean => test(value, wanted);
    const negated = operator.startsWith('!');
    return { field, test: (line) => orAnItem(line.field(field), meets) !== negated };
  }
  if (field === 'level') {
    return { field, test: (line) => order(compareLevels(line.level, wanted as Level)) };
  }
  const limit = toNumber(wanted);
  if (Number.isNaN(limit)) {
    const hint = field === 'time' ? 'Use --since and --until' : 'Give one condition per --where';
    throw usageFailure(`${flag} "${text}": ${operator} needs a plain number. ${hint}`);
  }
  const meets = (value: unknown): boolean => order(toNumber(value) - limit);
  return { field, test: (line) => orAnItem(line.field(field), meets) };
}

function orAnItem(value: unknown, meets: (value: unknown) => boolean): boolean {
  return meets(value) || (Array.isArray(value) && value.some(meets));
}

function equals(value: unknown, wanted: string): boolean {
  return typeof value === 'number' ? value === toNumber(wanted) : toText(value) === wanted;
}

function contains(value: unknown, wanted: string): boolean {
  return toText(value)?.includes(wanted) ?? false;
}

function toText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Query parameters are logged as text, so text that spells a number compares as one. */
export function toNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && value.trim() !== '' ? Number(value) : NaN;
}
