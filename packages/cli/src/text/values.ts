// Values from a log and figures about it, as people read them.
import { escapeControls } from '@canonlog/core/internal';
import { shortened } from '../tally/calls.js';
import { cut, type Label } from '../tally/label.js';
import type { ErrorName } from '../tally/work.js';

const BARS = '▁▂▃▄▅▆▇█';
const MAX_CELL = 80;

export function shown(label: Label, length = MAX_CELL): string {
  return label === null ? '(none)' : cut(escapeControls(String(label)), length);
}

export function callText(name: Label, length = MAX_CELL): string {
  return shortened(shown(name, Infinity), length);
}

/** A group by its key: `GET /orders/:id`, `query Orders`, `tools/call search`. */
export function groupName(key: Label[], length = MAX_CELL): string {
  const name = key.map((part) => part ?? '(none)').join(' ');
  return shown(name || '(others)', length);
}

export function errorText({ type, message }: ErrorName, length = MAX_CELL): string {
  return shown(message ? `${type}: ${message}` : type, length);
}

/** Not by `toLocaleString`, whose tables take longer to load than a small log takes to read. */
export function whole(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(?:\d{3})+$)/g, ',');
}

export function decimal(value: number): string {
  return value < 99.95 ? String(Number(value.toPrecision(3))) : whole(value);
}

export function percent(share: number): string {
  return share > 0 && share < 0.0005 ? '<0.1%' : `${(100 * share).toFixed(1)}%`;
}

/** Without decimals, but never rounded to none or all. */
export function roughPercent(share: number): string {
  if (share > 0.995 && share < 1) return '>99%';
  return share > 0 && share < 0.0095 ? percent(share) : `${Math.round(100 * share)}%`;
}

/** Empty for a figure that is not known. */
export function duration(ms: number): string {
  if (Number.isNaN(ms)) return '';
  const [value, unit] = ms < 999.5 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${value < 99.95 ? Number(value.toPrecision(3)) : Math.round(value)}${unit}`;
}

/** The length of a period of the timeline, as it stands after "per". */
export function periodName(ms: number): string {
  const units = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };
  const [name, size] = Object.entries(units).find(([, unit]) => ms >= unit)!;
  return ms === size ? name : `${ms / size} ${name}s`;
}

/** In local time, as `--since` and `--at` take it. */
export function localTime(time: number | string): string {
  const date = new Date(time);
  const day = [date.getFullYear(), date.getMonth() + 1, date.getDate()];
  return `${day.map((part) => String(part).padStart(2, '0')).join('-')} ${date.toTimeString().slice(0, 8)}`;
}

export function sparkline(counts: number[]): string {
  const tallest = Math.max(...counts);
  const bar = (count: number): string => BARS[Math.ceil((count / tallest) * BARS.length) - 1]!;
  return counts.map((count) => (count === 0 ? '·' : bar(count))).join('');
}

/** JSON allows these characters as they are, but a terminal acts on them. */
export function safeJson(json: string): string {
  return json.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
