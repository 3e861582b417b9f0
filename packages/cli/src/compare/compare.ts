import { createFilter, type FilterOptions } from '../filter.js';
import { MAX_GROUPS } from '../tally/groups.js';
import { accountOf, needRequests, notesOf, readLog } from '../tally/read-log.js';
import { BY_ROUTE, Tally } from '../tally/tally.js';
import { hasFailed } from '../tally/work.js';
import { counted } from '../terminal.js';
import { layOut, paint, printJson, printSections, section, type Column } from '../text/layout.js';
import { decimal, duration, errorText, percent, shown, whole } from '../text/values.js';
import type { Change } from './changes.js';
import {
  compareParts,
  ErrorsByGroup,
  MAX_ERROR_KINDS,
  type Compared,
  type RouteComparison,
  type SideFigures,
} from './comparison.js';
import { Sides, type SideOptions } from './sides.js';

const SHOWN_UNCHANGED = 20;
const SHOWN_ERRORS = 10;

export interface CompareOptions extends FilterOptions, SideOptions {
  json?: boolean;
}

export async function runCompare(paths: string[], options: CompareOptions): Promise<void> {
  const sides = new Sides(options);
  const errors = new ErrorsByGroup();
  const tally = new Tally({
    filter: createFilter(options),
    key: [...BY_ROUTE, (line) => sides.add(line)],
    observers: [errors],
    isError: hasFailed,
  });
  await readLog(paths, tally);
  needRequests(paths, tally);

  const [before, after] = sides.choose();
  const { total, routes } = compareParts(tally.groups.all, errors, [before, after], !sides.field);
  const account = accountOf(tally);
  const leftOut = account.count - total.before.count - total.after.count;
  const { overflow } = tally.groups;
  const { pruned } = errors.counts;
  if (options.json) {
    const rest = {
      left_out: Math.max(0, leftOut),
      overflow: overflow !== undefined,
      errors_pruned: pruned,
    };
    return printJson({
      before: before.name,
      after: after.name,
      routes,
      total,
      ...rest,
      ...account,
    });
  }

  const unused = [...sides.parts.values()].filter((part) => part !== before && part !== after);
  const others = unused.filter((part) => part.value !== null).map((part) => shown(part.value, 30));
  const changed = routes.filter((route) => route.changed).length;
  const hidden = Math.max(0, routes.length - changed - SHOWN_UNCHANGED);
  const notes = [
    changed > 0
      ? `${whole(changed)} of ${counted(routes.length, 'route')} changed beyond noise, marked with *.`
      : 'No route changed beyond noise.',
    hidden && `${counted(hidden, 'more route')} did not change; --json has them.`,
    ...notesOf(account),
    unused.length > 0 && `${counted(leftOut, 'request')} on neither side.`,
    others.length > 0 &&
      `Other values: ${others.slice(0, 10).join(', ')}${others.length > 10 ? ', …' : ''}. Choose with --before and --after.`,
    overflow &&
      `Routes after the first ${whole(MAX_GROUPS)} were left out. Narrow it with --where.`,
    pruned &&
      `With over ${whole(MAX_ERROR_KINDS)} kinds of error, a rare old one may be taken for new.`,
  ];
  return printSections([
    [paint('bold', `${shown(before.name)} → ${shown(after.name)}`)],
    table([...routes.slice(0, routes.length - hidden), { ...total, method: '', route: '(all)' }]),
    section('New errors', newErrors(routes)),
    notes.filter((note) => typeof note === 'string'),
  ]);
}

type Row = Compared & Pick<RouteComparison, 'method' | 'route'>;

function table(rows: Row[]): string[] {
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
  const byClock = rows.every(
    ({ before, after }) => before.per_minute !== null && after.per_minute !== null,
  );
  return layOut(rows, [
    { title: 'METHOD', cell: (row) => shown(row.method) },
    { title: 'ROUTE', cell: (row) => shown(row.route) },
    byClock
      ? column('PER MINUTE', 'traffic', 'per_minute', decimal)
      : column('COUNT', 'traffic', 'count', whole),
    column('ERRORS', 'errors', 'error_rate', percent),
    ...(rows.some(({ before, after }) => before.rate_4xx || after.rate_4xx)
      ? [column('4XX', '4xx', 'rate_4xx', percent)]
      : []),
    column('P50', 'p50', 'p50', duration),
    column('P95', 'p95', 'p95', duration),
    column('QUERIES', 'queries', 'queries_per_request', decimal),
  ]);
}

function newErrors(routes: RouteComparison[]): string[] {
  const errors = routes
    .flatMap((route) =>
      route.new_errors.map((error, index) => ({
        ...error,
        route,
        isMarked: index === 0 && route.changes.includes('new_errors'),
      })),
    )
    .sort((a, b) => b.count - a.count);
  return layOut(errors.slice(0, SHOWN_ERRORS), [
    { title: 'COUNT', right: true, cell: (error) => whole(error.count) },
    { title: 'ROUTE', cell: ({ route }) => `${shown(route.method)} ${shown(route.route)}` },
    {
      title: 'ERROR',
      cell: (error) => `${errorText(error)}${error.isMarked ? ' *' : ''}`,
      alarming: (error) => error.isMarked,
    },
  ]);
}
