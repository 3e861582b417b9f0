// The report's tables. Every list and every text in them has a limit, which bounds the page's size.
import { pretty } from '@canonlog/core';
import type { Entry } from '../line/entry.js';
import { rowsOf, type Figures, type Row } from '../tally/figures.js';
import type { Groups } from '../tally/groups.js';
import { cut } from '../tally/label.js';
import { BUCKET_EDGES } from '../tally/latency.js';
import { counted } from '../terminal.js';
import { entryText } from '../text/entry-text.js';
import {
  decimal,
  duration,
  errorText,
  localTime,
  percent,
  roughPercent,
  shown,
  whole,
} from '../text/values.js';
import { MAX_OMITTED, type ErrorExample, type Examples } from './examples.js';
import { h, table, type Column, type Content, type Html } from './html.js';
import type { Repeats } from './repeats.js';

const MAX_ERRORS = 20;
const MAX_REPEATS = 20;
const MAX_NAME = 100;
/** In characters, for the lines before an example's closing line, and for that line. */
const MAX_STORY = 3000;

const KINDS = { db: 'database', cache: 'cache', http: 'HTTP' } as const;

export function groupTable(groups: Groups, title: string, limit: number): Content {
  const rows = rowsOf(groups);
  const figure = (
    heading: string,
    key: Exclude<keyof Figures, 'histogram'>,
    text: (value: number) => string,
  ): Column<Row> => ({
    title: heading,
    cell: ({ figures: { [key]: value } }) => (value === undefined ? undefined : text(value)),
    number: ({ figures }) => figures[key] ?? 0,
  });
  const name = ({ key }: Row): string =>
    key ? shown(key.map((part) => part ?? '(none)').join(' '), MAX_NAME) : '(others)';
  const hasSplit = rows.some(({ figures }) => splitOf(figures).length > 0);
  return [
    table(rows.slice(0, limit), [
      { title, cell: (row) => h`<code>${name(row)}</code>` },
      figure('Count', 'count', whole),
      {
        ...figure('Errors', 'error_rate', percent),
        cell: ({ figures }) =>
          h`<span class="${figures.errors > 0 ? 'alarm' : 'dim'}">${percent(figures.error_rate)}</span>`,
      },
      figure('Aborts', 'aborts', whole),
      figure('p50', 'p50', duration),
      figure('p95', 'p95', duration),
      figure('p99', 'p99', duration),
      figure('Time', 'time_share', percent),
      figure('Queries', 'queries_per_request', decimal),
      {
        title: '1 ms to 10 s',
        cell: ({ figures }) => histogram(figures),
        number: ({ figures }) => figures.p50,
      },
      {
        title: 'Split of time',
        cell: ({ figures }) => (hasSplit ? split(figures) : undefined),
        number: ({ figures }) => splitOf(figures).reduce((sum, part) => sum + part.share, 0),
      },
    ]),
    hasSplit &&
      h`<p class="legend">${Object.entries({ ...KINDS, rest: 'the rest' }).map(([kind, text]) => h`<i class="${kind}"></i>${text}`)}</p>`,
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

function splitOf(figures: Figures): { kind: keyof typeof KINDS; share: number }[] {
  return (['db', 'cache', 'http'] as const)
    .map((kind) => ({ kind, share: figures[`${kind}_share`] ?? 0 }))
    .filter(({ share }) => share > 0);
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

export function errorList({ errors }: Examples): Content {
  const all = errors.top().sort((a, b) => Number(b.erred) - Number(a.erred));
  if (all.length === 0) return undefined;
  const items = all.slice(0, MAX_ERRORS).map((error, index) => {
    const seen = Number.isNaN(error.first)
      ? ''
      : `Seen from ${localTime(error.first)} to ${localTime(error.last)}. `;
    const omitted =
      error.omitted > 0
        ? `, without ${counted(error.omitted, 'line')}${error.omitted >= MAX_OMITTED ? ' or more' : ''}`
        : '';
    return h`<details${index === 0 && h` open`}><summary><b class="${error.erred ? 'alarm' : 'dim'}">${whole(error.count)}×</b> ${errorText(error, 200)}</summary>
<p class="dim">${seen}An example, from ${shown(error.where, MAX_NAME)}${omitted}:</p><pre>${story(error)}</pre></details>`;
  });
  return [
    items,
    all.length > MAX_ERRORS && h`<p class="dim">These are the ${MAX_ERRORS} most frequent.</p>`,
    errors.pruned &&
      h`<p class="dim">With so many kinds of error, their counts may be too low.</p>`,
  ];
}

function story({ lines }: ErrorExample): string {
  const format = pretty({ colors: false });
  const texts = lines.map((json) => {
    const entry = JSON.parse(json) as Entry;
    return entryText(entry, Date.parse(entry.time ?? ''), format);
  });
  const closing = cut(texts.pop() ?? '', MAX_STORY);
  const room = Math.floor(MAX_STORY / texts.length);
  const fits = texts.join('\n').length <= MAX_STORY;
  return [...texts.map((text) => (fits ? text : cut(text, room))), closing].join('\n');
}

export function repeatTable({ counts }: Repeats): Content {
  const repeats = counts.top().sort((a, b) => b.ms - a.ms);
  return table(repeats.slice(0, MAX_REPEATS), [
    { title: 'Call', cell: ({ name }) => h`<code>${shown(name, 300)}</code>` },
    { title: 'Where', cell: ({ where }) => h`<code>${shown(where, MAX_NAME)}</code>` },
    { title: 'Requests', cell: ({ count }) => whole(count), number: ({ count }) => count },
    {
      title: 'Calls in each',
      cell: ({ calls, count }) => decimal(calls / count),
      number: ({ calls, count }) => calls / count,
    },
    { title: 'At most', cell: ({ most }) => whole(most), number: ({ most }) => most },
    { title: 'Total time', cell: ({ ms }) => duration(ms), number: ({ ms }) => ms },
  ]);
}
