import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { figuresOf } from '../tally/figures.js';
import { mergeGroups } from '../tally/groups.js';
import { accountOf, notesOf } from '../tally/read-log.js';
import type { Tally } from '../tally/tally.js';
import { duration, localTime, percent, periodName, shown, whole } from '../text/values.js';
import type { Answer } from '../why/answer.js';
import type { Examples } from './examples.js';
import { findings } from './findings.js';
import { h, type Content, type Html } from './html.js';
import type { Repeats } from './repeats.js';
import { SCRIPT } from './script.js';
import { errorList, groupTable, repeatTable } from './sections.js';
import { STYLE } from './style.js';

const PERIODS = 150;
const MAX_ROUTES = 300;
const MAX_OTHER_ROWS = 50;

export interface Contents {
  title: string;
  tally: Tally;
  examples: Examples;
  repeats: Repeats;
  failed: Answer;
  slow: Answer;
}

export function pageOf({ title, tally, examples, repeats, failed, slow }: Contents): string {
  const { timeline, groups, tasks, graphql: operations } = tally;
  const { width, periods } = timeline.series(PERIODS);
  const percentiles = (share: number): (number | null)[] =>
    periods.map(({ count, latency }) => (count > 0 ? latency!.percentile(share) : null));
  const series = JSON.stringify({
    step: width / 1000,
    time: periods.map(({ start }) => start / 1000),
    requests: periods.map(({ count }) => Math.round(count)),
    errors: periods.map(({ errors }) => Math.round(errors)),
    p50: percentiles(0.5),
    p95: percentiles(0.95),
    p99: percentiles(0.99),
  });
  const chart = (name: string, heading: string): Html =>
    h`<div class="card"><h3>${heading}</h3><div data-chart="${name}"></div></div>`;
  const part = (heading: string, content: Content): Content =>
    content && h`<section><h2>${heading}</h2><div class="card">${content}</div></section>\n`;
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;

  const script = `${library('uPlot.iife.min.js')}\n${SCRIPT}`;
  // Should text ever get past the escaping, the browser would still run and fetch nothing.
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;

  return h`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${{ markup: policy }}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${shown(title)} · canonlog</title>
<style>${{ markup: library('uPlot.min.css') + STYLE }}</style></head>
<body><h1>${shown(title)}</h1>
${periods.length > 0 && h`<p class="dim">${localTime(timeline.first)} to ${localTime(timeline.last)} (${zone})</p>`}
${groups.all.length > 0 && totals(tally)}
${
  periods.length > 0 &&
  h`<div class="grid">${[
    chart('traffic', `Requests per ${periodName(width)}`),
    chart('errors', `5xx errors per ${periodName(width)}`),
    chart('latency', 'Latency'),
  ]}</div>`
}
<section><h2>What stands out</h2><div class="grid">${findings('Why they failed', failed)}${findings('Why they were slow', slow)}</div></section>
${part('Routes', groups.all.length > 0 && groupTable(groups, 'Route', MAX_ROUTES))}
${part('GraphQL operations', operations.all.length > 0 && groupTable(operations, 'Operation', MAX_OTHER_ROWS))}
${part('Tasks', tasks.all.length > 0 && groupTable(tasks, 'Task', MAX_OTHER_ROWS))}
${part('Errors', errorList(examples))}
${part('Repeated queries and calls', repeatTable(repeats))}
<footer>${notesOf(accountOf(tally)).map((note) => h`<p>${note}</p>`)}</footer>
<script type="application/json" id="series">${{ markup: series }}</script>
<script>${{ markup: script }}</script></body></html>
`.markup;
}

function totals({ groups }: Tally): Html {
  const all = figuresOf(mergeGroups(groups.byTime()), 0);
  const figures = {
    Requests: whole(all.count),
    '5xx errors': percent(all.error_rate),
    Aborted: whole(all.aborts ?? 0),
    p50: duration(all.p50),
    p95: duration(all.p95),
    p99: duration(all.p99),
  };
  const cards = Object.entries(figures).map(
    ([name, text]) => h`<div class="card"><span class="dim">${name}</span><b>${text}</b></div>`,
  );
  return h`<div class="grid totals">${cards}</div>`;
}

function library(file: string): string {
  const require = createRequire(realpathSync(process.argv[1]!));
  // A browser hashes a script after it has made every line ending LF.
  return readFileSync(require.resolve(`uplot/dist/${file}`), 'utf8').replace(/\r\n?/g, '\n');
}
