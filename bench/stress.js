// What each logger does to a process that logs 10 MB/s into a pipe whose reader takes 1 KB/s.
// Usage: node bench/stress.js [seconds] [name of a logger]...
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { installPeers, peerVersion } from './peers.js';
import { LOGGERS } from './stress-loggers.js';

const TARGET = { stall: 50, growth: 40, furtherGrowth: 2 };
/** How long a process may take to end once its reader has caught up. */
const GRACE = 120_000;

function readArguments([seconds = '5', ...names]) {
  const unknown = names.find((name) => !Object.hasOwn(LOGGERS, name));
  if (Number(seconds) > 0 && unknown === undefined) {
    return { seconds: Number(seconds), names: names.length > 0 ? names : Object.keys(LOGGERS) };
  }
  console.error(`Usage: npm run stress -- [seconds] [${Object.keys(LOGGERS).join(' | ')}]...`);
  return process.exit(2);
}

/** A real pipe: those that `spawn` makes are sockets. */
function openPipe() {
  const folder = mkdtempSync(join(tmpdir(), 'canonlog-stress-'));
  const path = join(folder, 'pipe');
  execFileSync('mkfifo', [path]);
  const ends = [openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), openSync(path, 'w')];
  rmSync(folder, { recursive: true });
  return ends;
}

async function readSlowly(fd, seconds) {
  const pieces = [];
  for (const end = performance.now() + seconds * 1000; performance.now() < end; await delay(100)) {
    const piece = Buffer.alloc(100);
    try {
      pieces.push(piece.subarray(0, readSync(fd, piece)));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
  return Buffer.concat(pieces);
}

async function count(input, totals) {
  for await (const line of createInterface({ input })) {
    if (line.includes('"pad":') && line.endsWith('}')) totals.written++;
    else totals.dropped += Number(/"dropped":(\d+)/.exec(line)?.[1] ?? 0);
  }
}

async function measure(name, seconds) {
  const [readEnd, writeEnd] = openPipe();
  const program = join(import.meta.dirname, 'stress-process.js');
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([key]) => !key.startsWith('LOG_')),
  );
  const child = spawn(process.execPath, [program, name, String(seconds)], {
    env,
    stdio: ['ignore', writeEnd, 'pipe', 'ipc'],
  });
  closeSync(writeEnd);
  const exited = once(child, 'exit');
  const totals = { written: 0, dropped: 0 };
  const reported = count(child.stderr, totals);
  const nextMessage = () => Promise.race([once(child, 'message'), exited.then(() => [])]);

  await nextMessage();
  const figures = nextMessage();
  const first = await readSlowly(readEnd, seconds + 0.2);

  // The reader now catches up, which also frees a logger that is blocked.
  const timer = setTimeout(() => child.kill('SIGKILL'), GRACE);
  const rest = new Socket({ fd: readEnd, writable: false });
  rest.unshift(first);
  const [[measured]] = await Promise.all([figures, count(rest, totals), reported, exited]);
  clearTimeout(timer);
  return measured && { ...measured, ...totals };
}

function printRow(cells) {
  const widths = [22, 8, 13, 13, 9, 9, 9, 11];
  const pad = (cell, index) => (index ? cell.padStart(widths[index]) : cell.padEnd(widths[0]));
  console.log(`| ${widths.map((_, index) => pad(cells[index] ?? '', index)).join(' | ')} |`);
  return widths;
}

function cellsOf(run) {
  if (!run) return ['crashed'];
  const whole = (number) => Math.round(number).toLocaleString('en');
  const { stall, growth, logged, written, dropped } = run;
  const counts = [logged, written, dropped, logged - written - dropped].map(whole);
  return [`${whole(stall)} ms`, `${whole(growth)} MB`, ...counts];
}

function misses([short, long]) {
  if (!short || !long) return ['it crashed'];
  const either = (test) => test(short) || test(long);
  return [
    either(({ stall }) => stall >= TARGET.stall) && `a stall of ${TARGET.stall} ms or more`,
    either(({ growth }) => growth >= TARGET.growth) && `growth of ${TARGET.growth} MB or more`,
    long.growth > short.growth + TARGET.furtherGrowth && 'more growth in the long run',
    either((run) => run.written + run.dropped !== run.logged) && 'lines unaccounted for',
  ].filter(Boolean);
}

const { seconds, names } = readArguments(process.argv.slice(2));
installPeers();
console.log(
  `Node ${process.versions.node}, pino ${peerVersion('pino')}, winston ${peerVersion('winston')};`,
  `${cpus().length} × ${cpus()[0].model}, ${process.platform}\n`,
);
const headings = 'Logger,Duration,Longest stall,Memory growth,Logged,Written,Dropped,Unaccounted';
const widths = printRow(headings.split(','));
printRow(widths.map((width, index) => (index ? ':' : '').padStart(width, '-')));

const verdicts = [];
for (const name of names) {
  const runs = [];
  for (const duration of [seconds, seconds * 10]) {
    runs.push(await measure(name, duration));
    printRow([name, `${duration} s`, ...cellsOf(runs.at(-1))]);
  }
  if (!name.startsWith('canonlog')) continue;
  const missed = misses(runs);
  verdicts.push(
    `${name}: ${missed.length > 0 ? `missed, by ${missed.join(', ')}` : 'targets met'}`,
  );
  if (missed.length > 0) process.exitCode = 1;
}
console.log(`\n${verdicts.join('\n')}`);
