// Counts the instructions of a request or a call with valgrind's callgrind. Unlike time, the count
// repeats on a busy machine. docs/performance.md has the method.
//
//   npm run build && node bench/cost/count.js [LOGGER]... [options]
//
//   --work express-mix,koa-bare   a framework and its traffic, or calls: plain,fields,scope,secret,error
//   --node 24                     a major version, or the path of a binary
//   --profile 40                  lists that many of the costliest functions
//   --with ../before              another build to count too: a folder with `dist` and `package.json`
//   --alone                       counts no peer to compare with
//
// The output of callgrind stays in bench/build/counts. A peer that is not named is counted only once,
// and later read from there.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installBuilds, subjectsOf } from '../builds.js';
import { installPeers, nodeBinary } from '../peers.js';
import { APPS } from './apps.js';
import { CALLERS, CASES } from './calls.js';
import { printProfile } from './profile.js';
import { expectLines, inTurn, listOption, table } from './report.js';
import { REQUEST_LOGGERS } from './request-loggers.js';
import { startSubject } from './subject.js';
import { TRAFFIC } from './traffic.js';

const REQUESTS = {
  script: 'server.js',
  loggers: Object.keys(REQUEST_LOGGERS),
  peers: ['none', 'pino-http'],
  warmUp: 6000,
  counted: 600,
};
const CALLS = {
  script: 'caller.js',
  loggers: CALLERS,
  peers: ['pino'],
  warmUp: 10_000,
  counted: 10_000,
};

const REPEATABLE = [
  '--single-threaded',
  '--hash-seed=1',
  '--random-seed=1',
  // V8 would otherwise size the heap, and start collections, by the clock.
  '--predictable-gc-schedule',
  '--no-memory-reducer',
  // One full collection costs as much as hundreds of requests, so none may fall into the count.
  '--initial-old-space-size=1024',
  '--no-incremental-marking',
  // Code is optimised after a third of the usual calls, which shortens the warm-up as much.
  '--invocation-count-for-turbofan=1000',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    work: { type: 'string', default: 'express-mix' },
    node: { type: 'string', default: '24' },
    profile: { type: 'string' },
    with: { type: 'string', multiple: true },
    alone: { type: 'boolean' },
  },
});
const served = Object.keys(APPS).flatMap((app) => Object.keys(TRAFFIC).map((it) => `${app}-${it}`));
const works = listOption(values, 'work', [...served, ...CASES]);
const named = positionals.length > 0 ? positionals : ['canonlog'];

installPeers();
process.once('SIGINT', () => process.exit(130));
const node = nodeBinary(values.node);
const version = execFileSync(node, ['--version'], { encoding: 'utf8' }).trim();
const folder = join(import.meta.dirname, '../build/counts', version);
mkdirSync(folder, { recursive: true });
const builds = installBuilds(values.with);
// V8 leaves a log of its own where it runs, and this folder is removed at the end.
process.chdir(builds[0].project);

/** Leaves `NAME.callgrind`, and `NAME.map` with the addresses of the compiled JavaScript. */
async function runCallgrind({ script, warmUp, counted }, work, { logger, project }, name) {
  const [path, unfinished] = [`${name}.log`, `${name}.unfinished`];
  rmSync(path, { force: true });
  const valgrind = ['valgrind', '-q', '--tool=callgrind', '--instr-atstart=no', '--dump-instr=yes'];
  const map = ['--perf-basic-prof', `--perf-basic-prof-path=${folder}`];
  const command = [...valgrind, `--callgrind-out-file=${unfinished}`, node, ...REPEATABLE, ...map];
  const subject = await startSubject(command, script, { logger, work, path, project });
  const counting = (state) =>
    execFileSync('callgrind_control', ['-i', state, String(subject.pid)], { stdio: 'ignore' });
  await subject.ask('call', warmUp);
  await subject.ask('stopCompiling');
  counting('on');
  await subject.ask('call', counted);
  counting('off');
  const { lines } = await subject.ask('end');
  await subject.stop();
  await expectLines(path, lines, logger);
  rmSync(path, { force: true });
  renameSync(join(folder, `perf-${subject.pid}.map`), `${name}.map`);
  renameSync(unfinished, `${name}.callgrind`);
}

async function count(kind, work, subject) {
  const name = join(folder, `${work}.${subject.name}`);
  const isNamed = named.includes(subject.logger);
  if (isNamed || !existsSync(`${name}.callgrind`)) await runCallgrind(kind, work, subject, name);
  if (isNamed && values.profile) printProfile(name, kind.counted, Number(values.profile));
  const output = readFileSync(`${name}.callgrind`, 'utf8');
  if (output.includes('Heap::MarkCompact(')) throw new Error(`${name} holds a full collection`);
  const [, total] = output.match(/^totals: (\d+)/m);
  return Math.round(total / kind.counted);
}

for (const work of works) {
  const kind = CASES.includes(work) ? CALLS : REQUESTS;
  listOption({ loggers: named.join() }, 'loggers', kind.loggers);
  const subjects = subjectsOf(
    [...new Set([...(values.alone ? [] : kind.peers), ...named])],
    builds,
  );
  const counts = await inTurn(subjects, (subject) => count(kind, work, subject));
  const countOf = (logger) => counts[subjects.findIndex(({ name }) => name === logger)];
  const added = (total) => total - (kind === REQUESTS ? countOf('none') : 0);
  const peer = kind.peers.at(-1);
  const compared = (total) => [added(total), (added(total) / added(countOf(peer))).toFixed(2)];
  table(
    `Instructions for ${work}, on Node ${version}:`,
    ['Logger', 'In all', ...(values.alone ? [] : ['Added', `Share of ${peer}`])],
    subjects.map(({ name }, at) => [
      name,
      counts[at],
      ...(values.alone ? [] : compared(counts[at])),
    ]),
  );
}
console.log(`\nFor callgrind_annotate: ${folder}`);
