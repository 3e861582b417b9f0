import { rmSync } from 'node:fs';
import { join } from 'node:path';
import {
  alternate,
  expectLines,
  inTurn,
  median,
  ratios,
  spread,
  table,
  verdict,
} from './report.js';
import { startSubject } from './subject.js';

const CASES = ['plain', 'four fields', 'in a scope', 'nested, with a secret', 'an error'];

const SLICES = 20;

/**
 * One round. Each of `entrants` is `[logger, work, calls in a slice]`, and has a new process. They
 * take turns slice by slice, so that a change in the machine's speed falls on all alike.
 */
async function measureRound({ node, folder }, entrants) {
  const subjects = [];
  for (const [logger, work, count] of entrants) {
    const path = join(folder, `${subjects.length}.log`);
    const subject = await startSubject(node, 'caller.js', [logger, work, path]);
    // Long enough for V8 to finish compiling, which it does on threads whose time would be counted.
    for (let slice = 0; slice < SLICES * 1.5; slice++) await subject.ask('call', count);
    subjects.push({ ...subject, logger, count, path });
  }
  for (const subject of subjects) await subject.ask('begin');
  await alternate(subjects, SLICES, (subject) => subject.ask('call', subject.count));
  return inTurn(subjects, async (subject) => {
    const result = await subject.ask('end');
    await subject.stop();
    await expectLines(subject.path, result.lines, subject.logger);
    rmSync(subject.path);
    return result;
  });
}

/** For each entrant, its `ns` a call and its `collections` in every round. */
async function measure(run, entrants) {
  const rounds = await inTurn(Array.from({ length: run.rounds }), () =>
    measureRound(run, entrants),
  );
  return entrants.map((_, index) => ({
    ns: rounds.map((round) => round[index].ns),
    collections: rounds.map((round) => round[index].collections),
  }));
}

async function compare(run, title, loggers, target) {
  const rows = [];
  const byCase = [];
  for (const work of CASES) {
    const results = await measure(
      run,
      loggers.map((logger) => [logger, work, logger === 'winston' ? 1000 : 5000]),
    );
    const [ours, theirs] = results;
    byCase.push(ratios(theirs.ns, ours.ns));
    rows.push([work, ...results.map(({ ns }) => median(ns).toFixed(0)), spread(byCase.at(-1))]);
  }
  const means = byCase[0].map(
    (_, round) => byCase.reduce((product, each) => product * each[round], 1) ** (1 / CASES.length),
  );
  rows.push(['geometric mean', ...loggers.map(() => ''), spread(means)]);
  table(title, ['Call', ...loggers.map((name) => `${name}, ns`), 'Times as fast as pino'], rows);
  const met = median(means) >= target && byCase.every((each) => median(each) >= 1);
  console.log(`\nTarget, ${target} times as fast and no case slower: ${verdict(met)}`);
}

export async function calls(run) {
  await compare(
    run,
    'One call, written at once:',
    ['canonlog', 'pino sync', 'winston', 'write alone'],
    1.3,
  );
  await compare(run, 'One call, batched:', ['canonlog batch', 'pino async'], 2.5);
}

export async function disabled(run) {
  const loggers = ['canonlog', 'pino sync', 'winston'];
  const results = await measure(
    run,
    loggers.map((logger) => [logger, 'below the level', logger === 'winston' ? 15_000 : 2_500_000]),
  );
  table(
    'A call below the level:',
    ['Logger', 'ns', 'Garbage collections'],
    results.map(({ ns, collections }, index) => [
      loggers[index],
      spread(ns, 1),
      Math.max(...collections),
    ]),
  );
  const [ours, theirs] = results;
  const met = median(ours.ns) - median(theirs.ns) <= 10 && Math.max(...ours.collections) === 0;
  console.log(`\nTarget, within 10 ns of pino and no allocation: ${verdict(met)}`);
}

export async function limits(run) {
  const rows = [];
  for (const work of ['message', 'text in a body', 'array in a body', 'keys of a body']) {
    const count = work === 'keys of a body' ? 10 : 500;
    const [small, large] = await measure(
      run,
      [1, 10].map((scale) => ['canonlog', `${work} × ${scale}`, count]),
    );
    const microseconds = [small, large].map(({ ns }) => (median(ns) / 1000).toFixed(0));
    rows.push([work, ...microseconds, spread(ratios(large.ns, small.ns))]);
  }
  table(
    'Input past the limits:',
    ['What is large', 'About 100 KB, µs', 'About 1 MB, µs', 'Ratio'],
    rows,
  );
}
