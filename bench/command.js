// Compares `canonlog stats` with jq on a generated log, and its memory at ten times the size.
//
//   npm run build && node bench/command.js [--lines 1000000] [--rounds 3]
//
// Needs jq, GNU time, and room for the larger log in the temporary folder (4 GB by default).
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const MIN_SPEED_UP = 3;
// V8 widens its young generation during a long run, by a fixed amount, so flat is not exactly 1.
// Keeping even one number for each request would go over this limit.
const MAX_MEMORY_GROWTH = 1.5;
const SCALE = 10;

const COMMAND = join(import.meta.dirname, '../packages/cli/dist/esm/main.js');
const JQ_FILTER = 'select(.status) | [.method, .route, .status, .duration_ms]';

const { values } = parseArgs({
  options: {
    lines: { type: 'string', default: '1000000' },
    rounds: { type: 'string', default: '3' },
  },
});
const lines = Number(values.lines);
const rounds = Number(values.rounds);
if (![lines, rounds].every((value) => Number.isInteger(value) && value > 0)) {
  throw new Error('--lines and --rounds take whole numbers above 0');
}

let seed = 1;
function random() {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}
const below = (limit) => Math.floor(random() * limit);
const hex = (digits) =>
  below(16 ** digits)
    .toString(16)
    .padStart(digits, '0');

const RESOURCES = ['orders', 'products', 'users', 'carts', 'invoices', 'reviews', 'files', 'teams'];
const METHODS = ['GET', 'GET', 'GET', 'GET', 'POST', 'PUT', 'DELETE'];
const NAMES = ['north', 'south', 'acme', 'zürich'];

/** Four lines in five are request lines, and one request in fifty fails with a stack trace. */
function logLine(index) {
  const time = new Date(Date.UTC(2026, 0, 1) + index * 7).toISOString();
  const scope = {
    request_id: `${hex(4)}${hex(4)}-${hex(4)}-${hex(4)}-${hex(4)}-${hex(6)}${hex(6)}`,
    user_id: below(5000),
  };
  if (index % 5 === 0) return { time, level: 'info', msg: 'stock reserved', ...scope, sku: hex(4) };

  const method = METHODS[below(METHODS.length)];
  const resource = RESOURCES[below(RESOURCES.length)];
  const params = { org: NAMES[below(NAMES.length)], id: String(below(100_000)) };
  const route = `/orgs/:org/${resource}/:id`;
  const failed = random() < 0.02;
  const status = failed ? 500 : 200;
  const message = `no connection for ${resource} ${params.id}`;
  const frames = '\n    at query (/srv/shop/src/db.js:41:13)'.repeat(10);
  return {
    time,
    level: failed ? 'error' : 'info',
    msg: `${method} ${route} ${status}`,
    ...scope,
    method,
    path: `/orgs/${encodeURIComponent(params.org)}/${resource}/${params.id}`,
    route,
    status,
    duration_ms: Number(Math.exp(2 * (random() + random() + random())).toFixed(3)),
    params,
    ip: `203.0.113.${below(256)}`,
    user_agent: 'Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0',
    bytes: below(20_000),
    error: failed ? { type: 'Error', message, stack: `Error: ${message}${frames}` } : undefined,
  };
}

/** Appends lines, and returns how many of them are request lines. */
function generate(path, from, to) {
  let requests = 0;
  for (let index = from; index < to;) {
    let text = '';
    for (const stop = Math.min(to, index + 10_000); index < stop; index++) {
      const line = logLine(index);
      if (line.status) requests++;
      text += `${JSON.stringify(line)}\n`;
    }
    appendFileSync(path, text);
  }
  return requests;
}

function measure(command, stdout) {
  const figures = join(folder, 'time.txt');
  const run = spawnSync('time', ['-o', figures, '-f', '%e %U %S %M', ...command], {
    stdio: ['ignore', stdout, 'inherit'],
    encoding: 'utf8',
  });
  if (run.error) throw new Error('cannot run GNU time', { cause: run.error });
  if (run.status !== 0) throw new Error(`${command[0]} failed with exit code ${run.status}`);
  const [wall, user, system, kilobytes] = readFileSync(figures, 'utf8').split(' ').map(Number);
  return { wall, cpu: user + system, mib: kilobytes / 1024, stdout: run.stdout };
}

function measureStats(path, requests) {
  const run = measure([process.execPath, COMMAND, 'stats', '--json', path], 'pipe');
  const { count } = JSON.parse(run.stdout);
  if (count !== requests) throw new Error(`stats counted ${count} of ${requests} requests`);
  return run;
}

function medians(runs) {
  const median = (key) => runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];
  return { wall: median('wall'), cpu: median('cpu'), mib: median('mib') };
}

function show(name, { wall, cpu, mib }) {
  const cells = [`${wall.toFixed(2)} s`, `${cpu.toFixed(2)} s CPU`, `${mib.toFixed(0)} MiB`];
  console.log(name.padEnd(36) + cells.map((cell) => cell.padStart(14)).join(''));
}

function judge(text, met) {
  console.log(`${met ? 'ok    ' : 'MISSED'} ${text}`);
  if (!met) process.exitCode = 1;
}

const jqVersion = spawnSync('jq', ['--version'], { encoding: 'utf8' });
if (jqVersion.error) throw new Error('cannot run jq', { cause: jqVersion.error });
console.log(`Node ${process.version}, ${jqVersion.stdout.trim()}, ${cpus()[0]?.model}`);

const folder = mkdtempSync(join(tmpdir(), 'canonlog-bench-'));
try {
  const path = join(folder, 'app.log');
  let requests = generate(path, 0, lines);
  console.log(
    `${lines} lines, ${(statSync(path).size / 1e6).toFixed(0)} MB; median of ${rounds}\n`,
  );

  // The two take turns, so that a change in the machine's load falls on both.
  const runs = Array.from({ length: rounds }, () => ({
    jq: measure(['jq', '-c', JQ_FILTER, path], 'ignore'),
    stats: measureStats(path, requests),
  }));
  const jq = medians(runs.map((run) => run.jq));
  const stats = medians(runs.map((run) => run.stats));
  show('jq', jq);
  show('canonlog stats', stats);

  requests += generate(path, lines, lines * SCALE);
  const large = measureStats(path, requests);
  show(`canonlog stats, ${SCALE} times the lines`, large);

  const [byWall, byCpu, growth] = [jq.wall / stats.wall, jq.cpu / stats.cpu, large.mib / stats.mib];
  console.log();
  judge(
    `${byWall.toFixed(1)} times as fast as jq, ${byCpu.toFixed(1)} by CPU time (target: ${MIN_SPEED_UP})`,
    Math.min(byWall, byCpu) >= MIN_SPEED_UP,
  );
  judge(
    `${growth.toFixed(2)} times the peak memory at ${SCALE} times the size (limit: ${MAX_MEMORY_GROWTH})`,
    growth <= MAX_MEMORY_GROWTH,
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
