// The report's tables. Every list and every text in them has a limit, which bounds the page's size.
import { rowsOf, TIME_PARTS, type Figures, type Row, type TimePart } from '../tally/figures.js';
import type { Frequent } from '../tally/frequent.js';
import type { Group, Groups } from '../tally/groups.js';
import { BUCKET_EDGES } from '../tally/latency.js';
import {
  callText,
  decimal,
  duration,
  groupName,
  percent,
  roughPercent,
  shown,
  whole,
} from '../text/values.js';
import type { Calls, CallSums } from './calls.js';
import { h, table, type Column, type Content, type Html } from './html.js';

const MAX_CALLS = 20;
const MAX_NAME = 100;

const KINDS: Record<TimePart, string> = {
  db: 'database',
  db_wait: 'wait for a connection',
  cache: 'cache',
  http: 'HTTP',
  blocked: 'blocked',
};

/** The last part of each group's key is its service. */
export function groupTable(
  groups: Groups,
  title: string,
  limit: number,
  closerLook: (group: Group) => Html,
): Content {
  const rows = rowsOf(groups);
  const hasServices = new Set(groups.all.map(({ key }) => key.at(-1))).size > 1;
  const isTimed = rows.some(({ group }) => group.latency.count > 0);
  const figure = (
    heading: string,
    key: Exclude<keyof Figures, 'histogram'>,
    text: (value: number) => string,
  ): Column<Row> => ({
    title: heading,
    cell: ({ figures: { [key]: value } }) =>
      value === undefined || Number.isNaN(value) ? undefined : text(value),
    number: ({ figures }) => figures[key] ?? 0,
  });
  const hasSplit = rows.some(({ figures }) => splitOf(figures).length > 0);
  return [
    table(
      rows.slice(0, limit),
      [
        {
          title,
          cell: ({ group }) =>
            h`<button aria-expanded="false"><code>${groupName(group.key.slice(0, -1), MAX_NAME)}</code></button>`,
        },
        {
          title: 'Service',
          cell: ({ key }) => (hasServices && key ? shown(key.at(-1)!, 30) : undefined),
        },
        figure('Count', 'count', whole),
        {
          ...figure('Failed', 'error_rate', percent),
          cell: ({ figures }) =>
            h`<span class="${figures.errors > 0 ? 'alarm' : 'dim'}">${percent(figures.error_rate)}</span>`,
        },
        figure('Aborts', 'aborts', whole),
        figure('p50', 'p50', duration),
        figure('p95', 'p95', duration),
        figure('p99', 'p99', duration),
        ...(isTimed ? [figure('Time', 'time_share', percent)] : []),
        figure('Queries', 'queries_per_request', decimal),
        {
          title: '1 ms to 10 s',
          cell: ({ figures }) => (isTimed ? histogram(figures) : undefined),
          number: ({ figures }) => figures.p50,
        },
        {
          title: 'Split of time',
          cell: ({ figures }) => (hasSplit ? split(figures) : undefined),
          number: ({ figures }) => splitOf(figures).reduce((sum, part) => sum + part.share, 0),
        },
      ],
      ({ group }) => closerLook(group),
    ),
    hasSplit &&
      h`<p class="legend">${Object.entries({ ...KINDS, rest: 'the rest' }).map(([kind, text]) => h`<span><i class="${kind}"></i>${text}</span> `)}</p>`,
    rows.length > limit &&
      h`<p class="dim">These ${limit} took the most time, of ${whole(rows.length)}.</p>`,
  ];
}

function histogram({ histogram: counts }: Figures): Html {
  const tallest = Math.max(...counts, 1);
  const bars = counts.map((count, bucket) => {
    const edge = BUCKET_EDGES[bucket];
    const range =
      edge === undefined ? `over ${duration(BUCKET_EDGES.at(-1)!)}` : `up to ${duration(edge)}`;
    if (count === 0) return h`<i></i>`;
    return h`<i style="height:${Math.max(8, Math.round((100 * count) / tallest))}%" title="${range}: ${whole(count)}"></i>`;
  });
  return h`<span class="histogram">${bars}</span>`;
}

function splitOf(figures: Figures): { kind: TimePart; share: number }[] {
  return TIME_PARTS.map((kind) => ({ kind, share: figures[`${kind}_share`] ?? 0 })).filter(
    ({ share }) => share > 0,
  );
}

function split(figures: Figures): Html {
  const parts = splitOf(figures);
  const title = parts.map(({ kind, share }) => `${KINDS[kind]} ${roughPercent(share)}`).join(', ');
  // Calls that overlap can add up to more than the whole, and the bars then shrink to fit.
  const bars = parts.map(
    ({ kind, share }) => h`<i class="${kind}" style="width:${(100 * share).toFixed(1)}%"></i>`,
  );
  return h`<span class="meter" title="${title}">${bars}</span>`;
}

export function callTables({ all, repeated }: Calls): Content {
  const byTime = callTable(all, 'Longest on');
  const repeats = callTable(repeated, 'Where');
  if (!byTime) return undefined;
  return [
    h`<h3>By total time</h3>${byTime}<p class="dim">A line lists its calls only if they were slow, failed or repeated, so quick calls are missing here.</p>`,
    repeats && h`<h3>Repeated queries and calls</h3>${repeats}`,
  ];
}

function callTable(sums: Frequent<CallSums>, whereTitle: string): Content {
  const figure = (
    title: string,
    number: (row: CallSums) => number,
    text: (value: number) => string,
  ): Column<CallSums> => ({
    title,
    number,
    cell: (row) => (number(row) > 0 ? text(number(row)) : undefined),
  });
  const rows = sums.top().sort((a, b) => b.ms - a.ms);
  return table(rows.slice(0, MAX_CALLS), [
    { title: 'Call', cell: ({ name }) => h`<code>${callText(name, 300)}</code>` },
    { title: whereTitle, cell: ({ where }) => h`<code>${shown(where, MAX_NAME)}</code>` },
    {
      title: 'At',
      cell: ({ at }) => (at === null ? undefined : h`<code>${shown(at, MAX_NAME)}</code>`),
    },
    figure('Requests', ({ count }) => count, whole),
    figure('Failed in', ({ failed }) => failed, whole),
    figure('Calls in each', ({ calls, count }) => calls / count, decimal),
    figure('At most', ({ most }) => most, whole),
    figure('Total time', ({ ms }) => ms, duration),
  ]);
}
