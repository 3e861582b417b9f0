import { eventText } from '../tally/events.js';
import { TIME_PARTS, type Row, type TimePart } from '../tally/figures.js';
import { MAX_GROUPS } from '../tally/groups.js';
import { notesOf } from '../tally/read-log.js';
import { MAX_ERRORS, TOP } from '../tally/tally.js';
import { counted } from '../terminal.js';
import { layOut, paint, section, type Column } from '../text/layout.js';
import {
  duration,
  errorText,
  localTime,
  percent,
  periodName,
  roughPercent,
  shown,
  sparkline,
  whole,
} from '../text/values.js';
import type { Summary } from './summary.js';

const CLOSERS = {
  client: 'by the client',
  server: 'by the server',
  exit: 'by an exit',
  unknown: 'with no closed_by',
};

/** The summary as text for people. */
export function toSections(summary: Summary): string[][] {
  const errors = layOut(summary.errors, [
    { title: 'COUNT', right: true, cell: (error) => whole(error.count) },
    { title: 'ERROR', cell: (error) => errorText(error) },
    { title: 'LAST REQUEST ID', cell: (error) => shown(error.request_id, Infinity) },
  ]);
  const slowest = layOut(summary.slowest, [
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
  return [
    groups(summary.rows, summary.by),
    section('GraphQL operations', groups(summary.graphql, ['type', 'name'])),
    section('JSON-RPC methods', groups(summary.rpc, ['method', 'tool'])),
    section('Tasks', groups(summary.tasks, ['task'])),
    traffic(summary),
    section('Crashes, restarts and deployments', summary.events.slice(-TOP).map(eventText)),
    section('Most frequent errors', errors),
    section('Slowest requests', slowest),
    notes(summary),
  ];
}

function groups(rows: Row[], by: string[]): string[] {
  const shareOf = (kind: TimePart): Column<Row> => ({
    title: kind.toUpperCase().replace('_', ' '),
    right: true,
    cell: ({ figures: { [`${kind}_share` as const]: share } }) =>
      share === undefined ? '' : roughPercent(share),
  });
  const hasMoreFailed = rows.some(({ figures }) => figures.failed !== undefined);
  const timed = (text: (row: Row) => string) => (row: Row) =>
    row.group.latency.count > 0 ? text(row) : '';
  return layOut(rows, [
    ...by.map((name, part) => ({
      title: shown(name.toUpperCase()),
      cell: ({ key }: Row) => (key ? shown(key[part]!) : '(others)'),
    })),
    { title: 'COUNT', right: true, cell: (row) => whole(row.figures.count) },
    {
      title: 'ERRORS',
      right: true,
      cell: (row) => percent(row.figures.error_rate),
      alarming: (row) => row.figures.errors > 0,
    },
    {
      title: 'FAILED',
      right: true,
      cell: ({ group }) => (hasMoreFailed ? percent(group.failed / group.count) : ''),
    },
    {
      title: 'ABORTED',
      right: true,
      cell: ({ figures: { aborts, count } }) => (aborts ? percent(aborts / count) : ''),
    },
    { title: 'P50', right: true, cell: (row) => duration(row.figures.p50) },
    { title: 'P95', right: true, cell: (row) => duration(row.figures.p95) },
    { title: 'P99', right: true, cell: (row) => duration(row.figures.p99) },
    { title: 'TIME', right: true, cell: timed((row) => percent(row.figures.time_share)) },
    ...TIME_PARTS.map(shareOf),
    { title: '1ms    10s', cell: timed((row) => sparkline(row.figures.histogram)) },
  ]);
}

function traffic({ traffic: { interval_ms: width, periods } }: Summary): string[] {
  if (periods.length < 2) return [];
  const counts = periods.map((period) => period.count);
  const errors = periods.map((period) => period.errors);
  const peak = (values: number[]): string => `up to ${whole(Math.max(...values))}`;
  return section(`Traffic per ${periodName(width)}, from ${localTime(periods[0]!.time)}`, [
    `requests  ${sparkline(counts)}  ${peak(counts)}`,
    ...(errors.some(Boolean)
      ? [`errors    ${paint('red', sparkline(errors))}  ${peak(errors)}`]
      : []),
  ]);
}

function notes({ account, aborts, rows, tasks, graphql, rpc, errorsPruned }: Summary): string[] {
  const closers = (Object.keys(CLOSERS) as (keyof typeof CLOSERS)[]).filter((by) => aborts[by] > 0);
  const aborted = closers.reduce((sum, by) => sum + aborts[by], 0);
  const split = closers.map((by) => `${whole(aborts[by])} ${CLOSERS[by]}`).join(', ');
  return [
    ...notesOf(account),
    aborted &&
      `${counted(aborted, 'request')} aborted${aborted === aborts.unknown ? '' : `: ${split}`}.`,
    [...rows, ...tasks, ...graphql, ...rpc].some((row) => !row.key) &&
      `Groups after the first ${whole(MAX_GROUPS)} are added up as (others). Narrow it with --where.`,
    errorsPruned && `With over ${whole(MAX_ERRORS)} distinct errors, their counts may be too low.`,
  ].filter((note) => typeof note === 'string');
}
