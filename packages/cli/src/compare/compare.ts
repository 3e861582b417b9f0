import { createFilter, type FilterOptions } from '../filter.js';
import { eventText } from '../tally/events.js';
import { MAX_GROUPS, type Groups } from '../tally/groups.js';
import { accountOf, notesOf, readLog } from '../tally/read-log.js';
import { Tally } from '../tally/tally.js';
import { hasFailed } from '../tally/work.js';
import { counted } from '../terminal.js';
import { layOut, paint, printJson, printSections, section, type Column } from '../text/layout.js';
import {
  callText,
  decimal,
  duration,
  errorText,
  groupName,
  percent,
  roughPercent,
  shown,
  whole,
} from '../text/values.js';
import type { Change } from './changes.js';
import {
  compareGroups,
  type Compared,
  type GroupComparison,
  type SideFigures,
} from './comparison.js';
import { MAX_KINDS, News } from './news.js';
import { Sides, type SideOptions } from './sides.js';

const SHOWN_UNCHANGED = 20;
const SHOWN_NEWS = 10;
/** A wait or blocked time under this share on every row is not worth a column. */
const MIN_SHARE = 0.01;

/** By their keys in the JSON, with the names of their groups' keys. */
const TABLES = {
  routes: ['method', 'route'],
  graphql: ['type', 'name'],
  rpc: ['method', 'tool'],
  tasks: ['task'],
};

export interface CompareOptions extends FilterOptions, SideOptions {
  json?: boolean;
}

export async function runCompare(paths: string[], options: CompareOptions): Promise<void> {
  const sides = new Sides(options);
  const news = new News();
  const tally = new Tally({
    filter: createFilter(options),
    part: (line) => sides.add(line),
    observers: [news],
    isError: hasFailed,
  });
  await readLog(paths, tally);

  const [before, after] = sides.choose();
  const groups: Record<string, Groups> = {
    routes: tally.groups,
    graphql: tally.graphql,
    rpc: tally.rpc,
    tasks: tally.tasks,
  };
  const tested = Object.values(groups).reduce((sum, { all }) => sum + all.length / 2, 0);
  const tables = Object.entries(TABLES).map(([name, by]) => ({
    name,
    by,
    ...compareGroups(groups[name]!.all, news, [before, after], !sides.field, tested),
  }));
  const { total } = tables[0]!;
  const account = accountOf(tally);
  const leftOut = account.count - total.before.count - total.after.count;
  const overflow = Object.values(groups).some((one) => one.overflow);
  const pruned = news.errors.counts.pruned || news.calls.counts.pruned;
  if (options.json) {
    const named = (by: string[], { key, ...row }: GroupComparison): object => ({
      ...Object.fromEntries(by.map((name, part) => [name, key[part]])),
      ...row,
    });
    return printJson({
      before: before.name,
      after: after.name,
      ...Object.fromEntries(
        tables.map(({ name, by, rows }) => [name, rows.map((row) => named(by, row))]),
      ),
      total,
      left_out: Math.max(0, leftOut),
      overflow,
      errors_pruned: news.errors.counts.pruned,
      ...account,
    });
  }

  const unused = [...sides.parts.values()].filter((part) => part !== before && part !== after);
  const others = unused.filter((part) => part.value !== null).map((part) => shown(part.value, 30));
  const all = tables.flatMap(({ rows }) => rows);
  const noun = all.length === tables[0]!.rows.length ? 'route' : 'row';
  const changed = all.filter((row) => row.changed).length;
  const shownRows = tables.map(({ rows }) =>
    rows.slice(0, rows.filter((row) => row.changed).length + SHOWN_UNCHANGED),
  );
  const hidden = all.length - shownRows.flat().length;
  const notes = [
    changed > 0
      ? `${whole(changed)} of ${counted(all.length, noun)} changed beyond noise, marked with *.`
      : `No ${noun} changed beyond noise.`,
    hidden && `${counted(hidden, `more ${noun}`)} did not change; --json has them.`,
    ...tally.events
      .all()
      .filter(({ kind }) => kind === 'crash')
      .slice(-SHOWN_NEWS)
      .map((event) => `${eventText(event)}.`),
    ...notesOf(account),
    unused.length > 0 && `${counted(leftOut, 'request')} on neither side.`,
    others.length > 0 &&
      `Other values: ${others.slice(0, 10).join(', ')}${others.length > 10 ? ', …' : ''}. Choose with --before and --after.`,
    overflow &&
      `Routes after the first ${whole(MAX_GROUPS)} were left out. Narrow it with --where.`,
    pruned &&
      `With over ${whole(MAX_KINDS)} kinds of error or call, a rare old one may be taken for new.`,
  ];
  return printSections([
    [paint('bold', `${shown(before.name)} → ${shown(after.name)}`)],
    ...tables.map(({ by }, index) => {
      const rows: Row[] = shownRows[index]!;
      return table(
        index === 0 && rows.length > 0 ? [...rows, { ...total, key: ['', '(all)'] }] : rows,
        by,
      );
    }),
    section('New errors', newErrors(all)),
    section('New queries and calls', newCalls(all)),
    notes.filter((note) => typeof note === 'string'),
  ]);
}

type Row = Compared & Pick<GroupComparison, 'key'>;

function table(rows: Row[], by: string[]): string[] {
  const column = (
    title: string,
    change: Change,
    key: keyof SideFigures,
    text: (value: number) => string,
  ): Column<Row> => ({
    title,
    cell({ before, after, changes }) {
      if (before[key] === null && after[key] === null) return '';
      const both = [before[key], after[key]].map((value) => (value === null ? '-' : text(value)));
      return `${both.join(' → ')}${changes.includes(change) ? ' *' : ''}`;
    },
    alarming: ({ changes }) => changes.includes(change),
  });
  const reaches = (key: keyof SideFigures, least: number): boolean =>
    rows.some(({ before, after }) => Math.max(before[key] ?? 0, after[key] ?? 0) > least);
  const byClock = rows.every(
    ({ before, after }) => before.per_minute !== null && after.per_minute !== null,
  );
  return layOut(rows, [
    ...by.map((name, part) => ({
      title: name.toUpperCase(),
      cell: (row: Row) => shown(row.key[part]!),
    })),
    byClock
      ? column('PER MINUTE', 'traffic', 'per_minute', decimal)
      : column('COUNT', 'traffic', 'count', whole),
    column('ERRORS', 'errors', 'error_rate', percent),
    ...(reaches('rate_4xx', 0) ? [column('4XX', '4xx', 'rate_4xx', percent)] : []),
    column('P50', 'p50', 'p50', duration),
    column('P95', 'p95', 'p95', duration),
    column('QUERIES', 'queries', 'queries_per_request', decimal),
    ...(['db_wait', 'blocked'] as const)
      .filter((part) => reaches(`${part}_share`, MIN_SHARE))
      .map((part) =>
        column(part.toUpperCase().replace('_', ' '), part, `${part}_share`, roughPercent),
      ),
  ]);
}

function newErrors(routes: GroupComparison[]): string[] {
  const errors = routes
    .flatMap((route) =>
      route.new_errors.map((error, index) => ({
        ...error,
        route,
        isMarked: index === 0 && route.changes.includes('new_errors'),
      })),
    )
    .sort((a, b) => b.count - a.count);
  return layOut(errors.slice(0, SHOWN_NEWS), [
    { title: 'COUNT', right: true, cell: (error) => whole(error.count) },
    { title: 'WHERE', cell: ({ route }) => groupName(route.key) },
    {
      title: 'ERROR',
      cell: (error) => `${errorText(error)}${error.isMarked ? ' *' : ''}`,
      alarming: (error) => error.isMarked,
    },
  ]);
}

function newCalls(rows: GroupComparison[]): string[] {
  const calls = rows.flatMap(({ key, new_calls }) => new_calls.map((call) => ({ ...call, key })));
  return layOut(calls.sort((a, b) => b.ms - a.ms).slice(0, SHOWN_NEWS), [
    { title: 'WHERE', cell: ({ key }) => groupName(key) },
    { title: 'IN EACH', cell: ({ count, ms }) => `${decimal(count)}× in ${duration(ms)}` },
    { title: 'CALL', cell: ({ name }) => callText(name) },
    { title: 'AT', cell: ({ at }) => (at === null ? '' : shown(at)) },
  ]);
}
