import { escapeControls } from '@canonlog/core/internal';
import { MAX_LINE_MIB } from '../input/lines.js';
import { counted } from '../terminal.js';
import { MAX_ERRORS } from './frequent-errors.js';
import { MAX_GROUPS } from './groups.js';
import { cut, type Label } from './label.js';
import type { Report } from './report.js';

const BARS = '▁▂▃▄▅▆▇█';
const MAX_CELL = 80;

interface Column<Row> {
  title: string;
  cell(row: Row): string;
  right?: boolean;
  alarming?(row: Row): boolean;
}

type Paint = (style: 'bold' | 'red', text: string) => string;

/** The report as text for people. */
export function toTable(report: Report, colors: boolean): string {
  const paint: Paint = (style, text) =>
    colors ? `\x1b[${style === 'bold' ? 1 : 31}m${text}\x1b[0m` : text;

  const groups = layOut(report.rows, paint, [
    ...report.by.map((name, part) => ({
      title: shown(name.toUpperCase()),
      cell: ({ key }: Report['rows'][number]) => (key ? shown(key[part]!) : '(others)'),
    })),
    { title: 'COUNT', right: true, cell: (row) => whole(row.figures.count) },
    {
      title: 'ERRORS',
      right: true,
      cell: (row) => percent(row.figures.error_rate),
      alarming: (row) => row.figures.errors > 0,
    },
    { title: 'P50', right: true, cell: (row) => duration(row.figures.p50) },
    { title: 'P95', right: true, cell: (row) => duration(row.figures.p95) },
    { title: 'P99', right: true, cell: (row) => duration(row.figures.p99) },
    { title: 'TIME', right: true, cell: (row) => percent(row.figures.time_share) },
    { title: '1ms    10s', cell: (row) => sparkline(row.figures.histogram) },
  ]);
  const errors = layOut(report.errors, paint, [
    { title: 'COUNT', right: true, cell: (error) => whole(error.count) },
    {
      title: 'ERROR',
      cell: ({ type, message }) => shown(message ? `${type}: ${message}` : type),
    },
    { title: 'LAST REQUEST ID', cell: (error) => shown(error.request_id, Infinity) },
  ]);
  const slowest = layOut(report.slowest, paint, [
    { title: 'DURATION', right: true, cell: (request) => duration(request.duration_ms) },
    {
      title: 'REQUEST',
      cell: (request) => shown(`${request.method} ${request.path ?? request.route}`),
    },
    {
      title: 'STATUS',
      right: true,
      cell: (request) => String(request.status),
      alarming: (request) => request.status >= 500,
    },
    { title: 'REQUEST ID', cell: (request) => shown(request.request_id, Infinity) },
  ]);

  const sections = [groups];
  if (report.errors.length > 0) sections.push([paint('bold', 'Most frequent errors'), ...errors]);
  sections.push([paint('bold', 'Slowest requests'), ...slowest], notes(report));
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}

function notes(report: Report): string[] {
  const { count, lines, sampled, dropped, rows, errorsPruned, firstSkipped: first } = report;
  const passedOver = [
    lines.foreign && `${counted(lines.foreign, 'line')} torn or not in canonlog's format`,
    lines.malformed && `${counted(lines.malformed, 'request line')} with a bad status or duration`,
    lines.too_long && `${counted(lines.too_long, 'line')} longer than ${MAX_LINE_MIB} MiB`,
  ].filter(Boolean);
  const estimate = `, estimated by sample_rate from ${counted(lines.requests, 'request line')}`;
  const others = `, and ${counted(lines.other, 'other log line')}`;
  return [
    `${counted(count, 'request')}${sampled ? estimate : ''}${lines.other ? others : ''}.`,
    lines.filtered && `The filters left out ${counted(lines.filtered, 'request line')}.`,
    first &&
      `Skipped ${passedOver.join(', ')}; first at ${escapeControls(first.file)}:${first.line}.`,
    lines.empty && `Skipped ${counted(lines.empty, 'empty line')}.`,
    dropped && `The logger dropped ${counted(dropped, 'line')}, so counts may be too low.`,
    !rows.at(-1)?.key &&
      `Groups after the first ${whole(MAX_GROUPS)} are added up as (others). Narrow it with --where.`,
    errorsPruned && `With over ${whole(MAX_ERRORS)} distinct errors, their counts may be too low.`,
  ].filter((note) => typeof note === 'string');
}

function layOut<Row>(rows: Row[], paint: Paint, columns: Column<Row>[]): string[] {
  const painted = columns.map((column, index) => {
    const cells = [column.title, ...rows.map((row) => column.cell(row))];
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    const isLast = index === columns.length - 1;
    return cells.map((cell, line) => {
      const text = column.right ? cell.padStart(width) : isLast ? cell : cell.padEnd(width);
      if (line === 0) return paint('bold', text);
      return column.alarming?.(rows[line - 1]!) ? paint('red', text) : text;
    });
  });
  return painted[0]!.map((_, line) => painted.map((cells) => cells[line]).join('  '));
}

function shown(label: Label, length = MAX_CELL): string {
  return label === null ? '(none)' : cut(escapeControls(String(label)), length);
}

function whole(count: number): string {
  return count.toLocaleString('en-US');
}

function percent(share: number): string {
  return share > 0 && share < 0.0005 ? '<0.1%' : `${(100 * share).toFixed(1)}%`;
}

function duration(ms: number): string {
  const [value, unit] = ms < 999.5 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${value < 99.95 ? Number(value.toPrecision(3)) : Math.round(value)}${unit}`;
}

function sparkline(buckets: number[]): string {
  const tallest = Math.max(...buckets);
  const bar = (count: number): string => BARS[Math.ceil((count / tallest) * BARS.length) - 1]!;
  return buckets.map((count) => (count === 0 ? '·' : bar(count))).join('');
}
