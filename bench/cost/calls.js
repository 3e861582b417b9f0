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
} from './report.js';
import { startSubject } from './subject.js';

/** A message alone; four fields; a line in a scope; nested fields with a secret; an error. */
export const CASES = ['plain', 'fields', 'scope', 'secret', 'error'];

/** Each comparison's first logger is held against the cheapest of its `pino` loggers. */
const COMPARISONS = [
  {
    title: 'One call, written at once:',
    loggers: ['canonlog', 'pino', 'write-alone', 'canonlog-file'],
  },
  {
    title: 'One call, batched:',
    loggers: ['canonlog-batch', 'pino-buffered', 'pino-async', 'winston'],
  },
];
export const CALLERS = COMPARISONS.flatMap(({ loggers }) => loggers);
const USUAL = CALLERS.filter((name) => name !== 'winston' && name !== 'canonlog-file');

/** Long enough for V8 to finish compiling, which it does on threads whose time would be counted. */
const WARM_UP_TURNS = 24;

/** Gives each entrant a process. Resolves with the entrants, their `times` and their `collections`. */
async function measure({ node, folder, rounds }, entrants) {
  const subjects = await inTurn(entrants.entries(), async ([index, entrant]) => {
    const { logger, work, project, callsInTurn } = entrant;
    const path = join(folder, `${index}.log`);
    const subject = await startSubject([node], 'caller.js', { logger, work, path, project });
    for (let turn = 0; turn < WARM_UP_TURNS; turn++) await subject.ask('call', callsInTurn);
    return { ...entrant, ...subject, path };
  });
  for (const subject of subjects) await subject.ask('begin');
  const times = await measureInTurns(subjects, { rounds, turns: 12 }, (subject) =>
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

async function compare(run, { title, loggers }) {
  const names = choose(loggers, run.loggers, choose(loggers, USUAL));
  if (!names.includes(loggers[0])) return;
  if (!names.some((name) => name.startsWith('pino'))) names.push(loggers[1]);
  const subjects = subjectsOf(names, run.builds);
  const cases = choose(CASES, run.cases);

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
}

export async function calls(run) {
  for (const comparison of COMPARISONS) await compare(run, comparison);
}

export async function disabled(run) {
  const results = await measure(
    run,
    subjectsOf(['canonlog', 'pino', 'winston'], run.builds).map((subject) => ({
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
}

/** Wide objects are left to bench/harm.js, since the logger lists each one's keys only once. */
export async function limits(run) {
  const [ours] = subjectsOf(['canonlog'], run.builds);
  const rows = [];
  for (const work of ['message', 'text in a body', 'array in a body']) {
    const [small, large] = await measure(
      run,
      [1, 10].map((scale) => ({ ...ours, work: `${work} × ${scale}`, callsInTurn: 500 })),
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
