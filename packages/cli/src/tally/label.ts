export const MAX_LABEL = 300;

/** A value from a log, small enough to keep. */
export type Label = string | number | boolean | null;

export function toLabel(value: unknown): Label {
  if (typeof value === 'string') return value.length > MAX_LABEL ? cut(value, MAX_LABEL) : value;
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  return value == null ? null : toLabel(JSON.stringify(value));
}

export function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  // Joining makes a copy, where a slice would keep the whole of the long text alive.
  const characters = Array.from(text.slice(0, length));
  characters[characters.length - 1] = '…';
  return characters.join('');
}
