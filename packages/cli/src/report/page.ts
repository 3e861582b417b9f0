import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { eventText, type ProcessEvent } from '../tally/events.js';
import { figuresOf } from '../tally/figures.js';
import { mergeGroups, type Groups } from '../tally/groups.js';
import { accountOf, notesOf } from '../tally/read-log.js';
import type { Tally } from '../tally/tally.js';
import { duration, localTime, percent, periodName, shown, whole } from '../text/values.js';
import type { Answer } from '../why/answer.js';
import type { Calls } from './calls.js';
import type { Examples } from './examples.js';
import { findings } from './findings.js';
import { h, type Content, type Html } from './html.js';
import { SCRIPT } from './script.js';
import { callTables, groupTable } from './sections.js';
import { closerLooks, errorList } from './stories.js';
import { STYLE } from './style.js';

const MAX_BYTES = 1_950_000;
const PERIODS = 150;
const MAX_ROUTES = 300;
const MAX_OTHER_ROWS = 50;

export interface Contents {
  title: string;
  tally: Tally;
  examples: Examples;
  calls: Calls;
  events: ProcessEvent[];
  failed: Answer;
  slow: Answer;
}

/** What the rows open to gets the room that the rest of the page leaves. */
export function pageOf(contents: Contents): string {
  return layOut(contents, MAX_BYTES - Buffer.byteLength(layOut(contents, 0)));
}

function layOut(
  { title, tally, examples, calls, events, failed, slow }: Contents,
  room: number,
): string {
  const { timeline, groups, tasks, graphql, rpc } = tally;
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const { width, periods } = timeline.series(PERIODS);
  const percentiles = (share: number): (number | null)[] =>
    periods.map(({ count, latency }) => (count > 0 ? latency!.percentile(share) : null));
  const series = JSON.stringify({
    zone,
    marks: events.map(({ kind, time }) => [kind, time / 1000]),
    step: width / 1000,
    time: periods.map(({ start }) => start / 1000),
    requests: periods.map(({ count }) => Math.round(count)),
    failures: periods.map(({ errors }) => Math.round(errors)),
    p50: percentiles(0.5),
    p95: percentiles(0.95),
    p99: percentiles(0.99),
  });
  const chart = (name: string, heading: string): Html =>
    h`<div class="card"><h3>${heading}</h3><div data-chart="${name}"></div></div>`;
  const part = (heading: string, content: Content): Content =>
    content && h`<section><h2>${heading}</h2><div class="card">${content}</div></section>\n`;
  const closerLook = closerLooks(examples, room);
  const rows = (heading: string, all: Groups, name: string, limit = MAX_OTHER_ROWS): Content =>
    part(heading, all.all.length > 0 && groupTable(all, name, limit, closerLook));
  // A fact about the process answers both questions, and is said once.
  const causes = slow.causes.filter(
    ({ text }) => !failed.causes.some((cause) => cause.text === text),
  );
  const marks = events.map((event) => h`<li><i class="${event.kind}"></i>${eventText(event)}</li>`);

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
    chart('errors', `Failures per ${periodName(width)}`),
    groups.all.some(({ latency }) => latency.count > 0) && chart('latency', 'Latency'),
  ]}</div>`
}
${marks.length > 0 && h`<ul class="marks">${marks}</ul>`}
<section><h2>What stands out</h2><div class="grid">${findings('Why they failed', failed)}${findings('Why they were slow', slow, causes)}</div></section>
<input type="search" aria-label="Search" placeholder="Search routes, errors, queries and lines"><p id="found" class="dim" role="status"></p>
<div id="searched">${rows('Routes', groups, 'Route', MAX_ROUTES)}
${rows('GraphQL operations', graphql, 'Operation')}
${rows('JSON-RPC methods', rpc, 'Method')}
${rows('Tasks', tasks, 'Task')}
${part('Errors', errorList(examples))}
${part('Queries and calls', callTables(calls))}</div>
<footer>${notesOf(accountOf(tally)).map((note) => h`<p>${note}</p>`)}</footer>
<script type="application/json" id="series">${{ markup: series }}</script>
<script>${{ markup: script }}</script></body></html>
`.markup;
}

function totals({ groups }: Tally): Html {
  const all = figuresOf(mergeGroups(groups.byTime()), 0);
  const figures = {
    Requests: whole(all.count),
    Failed: percent(all.error_rate),
    Aborted: whole(all.aborts ?? 0),
    p50: duration(all.p50),
    p95: duration(all.p95),
    p99: duration(all.p99),
  };
  const cards = Object.entries(figures)
    .filter(([, text]) => text !== '')
    .map(
      ([name, text]) => h`<div class="card"><span class="dim">${name}</span><b>${text}</b></div>`,
    );
  return h`<div class="grid totals">${cards}</div>`;
}

function library(file: string): string {
  const require = createRequire(realpathSync(process.argv[1]!));
  // A browser hashes a script after it has made every line ending LF.
  return readFileSync(require.resolve(`uplot/dist/${file}`), 'utf8').replace(/\r\n?/g, '\n');
}
