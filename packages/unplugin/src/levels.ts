const LEVELS = [
  'debug',
  'info',
  'notice',
  'warning',
  'error',
  'critical',
  'alert',
  'emergency',
] as const;

export type Level = (typeof LEVELS)[number] | 'warn' | 'fatal' | 'trace';

/** The logger's other names for its levels. */
const ALIASES = new Map<unknown, Level>([
  ['warn', 'warning'],
  ['fatal', 'critical'],
  ['trace', 'debug'],
]);

export const LEVEL_NAMES = LEVELS.join(', ');

/** A level's place, from 0 for `debug` upwards; undefined when `name` is no level. */
export function severityOf(name: unknown): number | undefined {
  const index = LEVELS.findIndex((level) => level === (ALIASES.get(name) ?? name));
  return index === -1 ? undefined : index;
}
