let cachedSecond = Number.NaN;
let cachedPrefix = '';

/** ISO 8601 in UTC. `toISOString` costs as much as the rest of a line, so it runs once a second. */
export function isoTime(time: number, microseconds: boolean = false): string {
  const second = Math.floor(time / 1000);
  if (second !== cachedSecond) {
    cachedPrefix = new Date(second * 1000).toISOString().slice(0, -4);
    cachedSecond = second;
  }
  return `${cachedPrefix}${fraction(time, microseconds)}Z`;
}

/** The digits after the seconds: three, or six. */
export function fraction(time: number, microseconds: boolean): string {
  const milliseconds = time - Math.floor(time / 1000) * 1000;
  return microseconds
    ? String(Math.min(Math.round(milliseconds * 1000), 999_999)).padStart(6, '0')
    : String(Math.floor(milliseconds)).padStart(3, '0');
}
