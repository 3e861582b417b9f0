import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { alternate, expectLines, median, ratios, spread, table, verdict } from './report.js';

const CASES = ['plain', 'four fields', 'in a scope', 'nested, with a secret', 'an error'];

/** Nanoseconds a call, measured in a process of its own. */
async function measure({ node, folder }, logger, work, count) {
  const path = join(folder, 'calls.log');
  const script = join(import.meta.dirname, 'caller.js');
  const args = ['--expose-gc', script, logger, work, String(count), path];
  const result = JSON.parse(execFileSync(node, args, { encoding: 'utf8' }));
  await expectLines(path, result.lines, logger);
  rmSync(path);
  return result;
}

async function compare(run, title, [ours, theirs, ...others], target) {
  const rows = [];
  const byCase = [];
  for (const work of CASES) {
    const times = await alternate([ours, theirs, ...others], run.rounds, async (logger) => {
      return (await measure(run, logger, work, logger === 'winston' ? 20_000 : 100_000)).ns;
    });
    byCase.push(ratios(times[theirs], times[ours]));
    rows.push([
      work,
      ...Object.values(times).map((ns) => median(ns).toFixed(0)),
      spread(byCase.at(-1)),
    ]);
  }
  const means = byCase[0].map(
    (_, round) => byCase.reduce((product, each) => product * each[round], 1) ** (1 / CASES.length),
  );
  rows.push(['geometric mean', '', '', ...others.map(() => ''), spread(means)]);
  table(
    title,
    ['Call', ...[ours, theirs, ...others].map((name) => `${name}, ns`), 'Times as fast as pino'],
    rows,
  );
  const met = median(means) >= target && byCase.every((each) => median(each) >= 1);
  console.log(`\nTarget, ${target} times as fast and no case slower: ${verdict(met)}`);
}

export async function calls(run) {
  await compare(run, 'One call, written at once:', ['canonlog', 'pino sync', 'winston'], 1.3);
  await compare(run, 'One call, batched:', ['canonlog batch', 'pino async'], 2.5);
}

export async function disabled(run) {
  const results = await alternate(['canonlog', 'pino sync', 'winston'], run.rounds, (logger) =>
    measure(run, logger, 'below the level', logger === 'winston' ? 300_000 : 50_000_000),
  );
  const column = (logger, key) => results[logger].map((result) => result[key]);
  table(
    'A call below the level:',
    ['Logger', 'ns', 'Garbage collections'],
    Object.keys(results).map((name) => [
      name,
      spread(column(name, 'ns'), 1),
      Math.max(...column(name, 'collections')),
    ]),
  );
  const close = median(column('canonlog', 'ns')) - median(column('pino sync', 'ns')) <= 10;
  const met = close && column('canonlog', 'collections').every((count) => count === 0);
  console.log(`\nTarget, within 10 ns of pino and no allocation: ${verdict(met)}`);
}

export async function limits(run) {
  const rows = [];
  for (const work of ['message', 'text in a body', 'array in a body', 'keys of a body']) {
    const times = await alternate(['1', '10'], run.rounds, async (scale) => {
      const count = work === 'keys of a body' ? 200 : 3000;
      return (await measure(run, 'canonlog', `${work} × ${scale}`, count)).ns / 1000;
    });
    rows.push([
      work,
      median(times[1]).toFixed(0),
      median(times[10]).toFixed(0),
      spread(ratios(times[10], times[1])),
    ]);
  }
  table(
    'Input past the limits:',
    ['What is large', 'About 100 KB, µs', 'About 1 MB, µs', 'Ratio'],
    rows,
  );
}
