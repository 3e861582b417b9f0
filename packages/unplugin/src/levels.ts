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

export type Level = (typeof LEVELS)[number] | 'warn';

export const LEVEL_NAMES = LEVELS.join(', ');

/** A level's place, from 0 for `debug` upwards; undefined when `name` is no level. */
export function severityOf(name: unknown): number | undefined {
  const index = LEVELS.findIndex((level) => level === (name === 'warn' ? 'warning' : name));
  return index === -1 ? undefined : index;
}
