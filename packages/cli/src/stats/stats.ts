import { usageFailure } from '../failure.js';
import { createFilter, type FilterOptions } from '../filter.js';
import { readLog } from '../tally/read-log.js';
import { BY_ROUTE, Tally, type KeyPart } from '../tally/tally.js';
import { warn } from '../terminal.js';
import { printJson, printSections } from '../text/layout.js';
import { summarise, toJson } from './summary.js';
import { toSections } from './table.js';

export interface StatsOptions extends FilterOptions {
  by?: string[];
  json?: boolean;
}

export async function runStats(paths: string[], options: StatsOptions): Promise<void> {
  const lists = options.by ?? ['method', 'route'];
  const by = [...new Set(lists.flatMap((list) => list.split(',')).map((name) => name.trim()))];
  if (by.includes('')) throw usageFailure('--by needs the name of a field, as in --by user_id');

  const key = options.by
    ? by.map(
        (name): KeyPart =>
          (line) =>
            line.field(name),
      )
    : BY_ROUTE;
  const tally = new Tally({ filter: createFilter(options), key });
  await readLog(paths, tally);

  const summary = summarise(tally, by);
  await (options.json ? printJson(toJson(summary)) : printSections(toSections(summary)));
  for (const [part, name] of by.entries()) {
    const missing =
      summary.rows.length > 0 && summary.rows.every((row) => row.key?.[part] === null);
    if (missing) warn(`no request line has the field "${name}"`);
  }
}
