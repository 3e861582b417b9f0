import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { subjectsOf } from '../builds.js';
import {
  cheapest,
  choose,
  expectLines,
  inTurn,
  measureInTurns,
  median,
  ratios,
  spread,
  table,
  verdict,
} from './report.js';
import { startSubject } from './subject.js';

export const CASES = ['plain', 'four fields', 'in a scope', 'nested, with a secret', 'an error'];

/** Each comparison's first logger is held against the cheapest of its `pino` loggers. */
const COMPARISONS = [
  {
    title: 'One call, written at once:',
    loggers: ['canonlog', 'pino sync', 'write alone'],
    target: 1.3,
  },
  {
    title: 'One call, batched:',
    loggers: ['canonlog batch', 'pino buffered', 'pino async', 'winston'],
    target: 3,
  },
];
export const CALLERS = COMPARISONS.flatMap(({ loggers }) => loggers);
const QUICK = ['canonlog', 'pino sync', 'canonlog batch', 'pino buffered'];

/** Long enough for V8 to finish compiling, which it does on threads whose time would be counted. */
const WARM_UP_TURNS = 24;

/** Gives each entrant a process. Resolves with the entrants, their `times` and their `collections`. */
async function measure({ node, folder, rounds, quick }, entrants) {
  const subjects = await inTurn(entrants.entries(), async ([index, entrant]) => {
    const { logger, work, project, callsInTurn } = entrant;
    const path = join(folder, `${index}.log`);
    const subject = await startSubject(node, 'caller.js', [logger, work, path, project]);
    for (let turn = 0; turn < WARM_UP_TURNS; turn++) await subject.ask('call', callsInTurn);
    return { ...entrant, ...subject, path };
  });
  for (const subject of subjects) await subject.ask('begin');
  const times = await measureInTurns(subjects, { rounds, turns: quick ? 4 : 12 }, (subject) =>
    subject.ask('call', subject.callsInTurn),
  );
  return inTurn(subjects.entries(), async ([index, subject]) => {
    const { lines, collections } = await subject.ask('end');
    await subject.stop();
    await expectLines(subject.path, lines, subject.name);
    rmSync(subject.path);
    return { ...entrants[index], times: times[index], collections };
  });
}

async function compare(run, { title, loggers, target }) {
  const names = choose(loggers, run.loggers, run.quick ? choose(loggers, QUICK) : loggers);
  if (!names.includes(loggers[0])) return;
  if (!names.some((name) => name.startsWith('pino'))) names.push(loggers[1]);
  const subjects = subjectsOf(names, run.builds);
  const cases = CASES.filter((work) => run.cases?.some((word) => work.includes(word)) ?? true);

  const rows = [];
  /** By build, then case, then round. */
  const speeds = run.builds.map(() => []);
  for (const work of cases) {
    const results = await measure(
      run,
      subjects.map((it) => ({ ...it, work, callsInTurn: it.logger === 'winston' ? 1000 : 2500 })),
    );
    const pino = cheapest(results.filter(({ logger }) => logger.startsWith('pino')));
    speeds.forEach((byCase, build) => byCase.push(ratios(pino.times, results[build].times)));
    rows.push([
      work,
      ...results.map(({ times }) => median(times).toFixed(0)),
      ...speeds.map((byCase) => spread(byCase.at(-1))),
    ]);
  }
  const means = speeds.map((byCase) =>
    byCase[0].map(
      (_, round) =>
        byCase.reduce((product, each) => product * each[round], 1) ** (1 / cases.length),
    ),
  );
  rows.push(['geometric mean', ...subjects.map(() => ''), ...means.map((it) => spread(it))]);
  const header = [
    'Call',
    ...subjects.map(({ name }) => `${name}, ns`),
    ...run.builds.map(({ label }) => `Times as fast as pino${label}`),
  ];
  table(title, header, rows);
  const met = median(means[0]) >= target && speeds[0].every((each) => median(each) >= 1);
  console.log(`\nTarget, ${target} times as fast and no case slower: ${verdict(met)}`);
}

export async function calls(run) {
  for (const comparison of COMPARISONS) await compare(run, comparison);
}

export async function disabled(run) {
  const results = await measure(
    run,
    subjectsOf(['canonlog', 'pino sync', 'winston'], run.builds).map((subject) => ({
      ...subject,
      work: 'below the level',
      callsInTurn: subject.logger === 'winston' ? 5000 : 2_500_000,
    })),
  );
  table(
    'A call below the level:',
    ['Logger', 'ns', 'Garbage collections'],
    results.map(({ name, times, collections }) => [name, spread(times, 1), collections]),
  );
  const [ours, theirs] = [results[0], results.at(-2)];
  const met = median(ours.times) - median(theirs.times) <= 10 && ours.collections === 0;
  console.log(`\nTarget, within 10 ns of pino and no allocation: ${verdict(met)}`);
}

export async function limits(run) {
  const [ours] = subjectsOf(['canonlog'], run.builds);
  const rows = [];
  for (const work of ['message', 'text in a body', 'array in a body', 'keys of a body']) {
    const callsInTurn = work === 'keys of a body' ? 10 : 500;
    const [small, large] = await measure(
      run,
      [1, 10].map((scale) => ({ ...ours, work: `${work} × ${scale}`, callsInTurn })),
    );
    const microseconds = [small, large].map(({ times }) => (median(times) / 1000).toFixed(0));
    rows.push([work, ...microseconds, spread(ratios(large.times, small.times))]);
  }
  table(
    'Input past the limits:',
    ['What is large', 'About 100 KB, µs', 'About 1 MB, µs', 'Ratio'],
    rows,
  );
}
