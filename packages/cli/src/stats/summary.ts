import type { ProcessEvent } from '../tally/events.js';
import { rowsOf, type Row } from '../tally/figures.js';
import { accountOf, type Account } from '../tally/read-log.js';
import { TOP, type ErrorCount, type SlowRequest, type Tally } from '../tally/tally.js';

const PERIODS = 60;

export interface Summary {
  by: string[];
  rows: Row[];
  tasks: Row[];
  graphql: Row[];
  rpc: Row[];
  events: ProcessEvent[];
  traffic: { interval_ms: number; periods: { time: string; count: number; errors: number }[] };
  aborts: Tally['aborts'];
  errors: ErrorCount[];
  errorsPruned: boolean;
  slowest: SlowRequest[];
  account: Account;
}

export function summarise(tally: Tally, by: string[]): Summary {
  const { width, periods } = tally.timeline.series(PERIODS);
  const { client, server, exit, unknown } = tally.aborts;
  return {
    by,
    rows: rowsOf(tally.groups),
    tasks: rowsOf(tally.tasks),
    graphql: rowsOf(tally.graphql),
    rpc: rowsOf(tally.rpc),
    events: tally.events.all(),
    traffic: {
      interval_ms: width,
      periods: periods.map(({ start, count, errors }) => ({
        time: new Date(start).toISOString(),
        count: Math.round(count),
        errors: Math.round(errors),
      })),
    },
    aborts: {
      client: Math.round(client),
      server: Math.round(server),
      exit: Math.round(exit),
      unknown: Math.round(unknown),
    },
    errors: tally.errors.top(TOP),
    errorsPruned: tally.errors.pruned,
    slowest: tally.slowest,
    account: accountOf(tally),
  };
}

export function toJson(summary: Summary): object {
  return {
    routes: named(summary.rows, summary.by),
    tasks: named(summary.tasks, ['task']),
    graphql: named(summary.graphql, ['type', 'name']),
    rpc: named(summary.rpc, ['method', 'tool']),
    events: summary.events.map((event) => ({ ...event, time: new Date(event.time) })),
    traffic: summary.traffic,
    aborts: summary.aborts,
    errors: summary.errors,
    errors_pruned: summary.errorsPruned,
    slowest: summary.slowest,
    ...summary.account,
  };
}

function named(rows: Row[], by: string[]): object[] {
  // As in log lines, a user's field that has the name of a built-in one gets an underscore.
  const names = by.map((name) =>
    name === 'overflow' || rows.some((row) => Object.hasOwn(row.figures, name)) ? `_${name}` : name,
  );
  return rows.map(({ key, figures }) => {
    const fields = Object.fromEntries(names.map((name, part) => [name, key?.[part] ?? null]));
    return { ...fields, ...figures, ...(key ? {} : { overflow: true }) };
  });
}
