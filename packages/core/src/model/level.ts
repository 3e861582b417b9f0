/** The syslog levels, least severe first. A level's index is its rank. */
export const LEVELS = [
  'debug',
  'info',
  'notice',
  'warning',
  'error',
  'critical',
  'alert',
  'emergency',
] as const;

export type Level = (typeof LEVELS)[number];

/** The least severe level to log, or `all`, or `none`. */
export type Threshold = Level | 'warn' | 'all' | 'none';

export const RANK: Readonly<Record<Threshold, number>> = {
  all: -1,
  debug: 0,
  info: 1,
  notice: 2,
  warning: 3,
  warn: 3,
  error: 4,
  critical: 5,
  alert: 6,
  emergency: 7,
  none: 8,
};

type Parsed = Exclude<Threshold, 'warn'>;

const SPELLINGS = new Map<string, Parsed>([
  ...Object.keys(RANK).map((name) => [name, name as Parsed] as const),
  ['trace', 'debug'],
  ['verbose', 'debug'],
  ['warn', 'warning'],
  ['fatal', 'critical'],
  ['silent', 'none'],
  ['off', 'none'],
]);

/** Reads a level as people type it, including the names that other loggers use. */
export function parseLevel(text: unknown): Parsed | undefined {
  if (typeof text !== 'string') return undefined;
  return SPELLINGS.get(text) ?? SPELLINGS.get(text.trim().toLowerCase());
}

export function isLevel(value: unknown): value is Level {
  return LEVELS.includes(value as Level);
}

/** The number that syslog and journald give a level: 7 for debug, down to 0 for emergency. */
export function syslogPriority(level: Level): number {
  return RANK.emergency - RANK[level];
}

/** Negative when `a` is less severe than `b`, zero when they are equal, else positive. */
export function compareLevels(a: Threshold, b: Threshold): number {
  const [first, second] = [parseLevel(a), parseLevel(b)];
  if (!first || !second) throw new TypeError(`canonlog: ${first ? b : a} is not a level`);
  return Math.sign(RANK[first] - RANK[second]);
}
