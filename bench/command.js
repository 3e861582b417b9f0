// Compares `canonlog stats`, `why` and `report` with jq on a generated log, and their memory at ten
// times the size on a log in which every line has new keys and values.
//
//   npm run build && node bench/command.js [--quick] [--lines 1000000] [--rounds 3]
//
// Needs jq, GNU time, and room for the logs in the temporary folder (1 GB by default).
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const MIN_SPEED_UPS = { stats: 4, 'why failed': 1, 'why slow': 1, report: 1 };
const MAX_REPORT_BYTES = 2e6;
// V8 widens its young generation during a long run, by a fixed amount, so flat is not exactly 1.
// Keeping even one number for each request would go over this limit.
const MAX_MEMORY_GROWTH = 1.5;
const SCALE = 10;

const COMMAND = join(import.meta.dirname, '../packages/cli/dist/esm/main.js');
// `stats` is held against jq picking the fields that it sums, the others against jq picking one.
const JQ_FILTERS = {
  'jq, four fields': 'select(.status) | [.method, .route, .status, .duration_ms]',
  'jq, one field': '.status',
};

const { values } = parseArgs({
  options: {
    quick: { type: 'boolean' },
    lines: { type: 'string' },
    rounds: { type: 'string' },
  },
});
const lines = Number(values.lines ?? (values.quick ? 300_000 : 1_000_000));
const rounds = Number(values.rounds ?? (values.quick ? 1 : 3));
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
    db_ms: below(3000) / 1000,
    db_count: 1 + below(4),
    error: failed ? { type: 'Error', message, stack: `Error: ${message}${frames}` } : undefined,
  };
}

/** Nothing on it repeats: not the user, the error, the query or the names of the params. */
function everNewLine(index) {
  const line = logLine(index);
  const word = index.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
  if (line.error) line.error.message = word;
  const calls = [{ kind: 'db', name: word, count: 10, ms: 1, repeated: true }];
  return { ...line, user_id: index, params: { [word]: index }, [`is_${word}`]: word, calls };
}

/** Appends lines, and returns how many of them are request lines. */
function generate(path, from, to, make) {
  let requests = 0;
  for (let index = from; index < to;) {
    let text = '';
    for (const stop = Math.min(to, index + 10_000); index < stop; index++) {
      const line = make(index);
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

function measureCommand(name, path, requests) {
  const args = name === 'report' ? ['-o', page] : ['--json'];
  const run = measure([process.execPath, COMMAND, ...name.split(' '), ...args, path], 'pipe');
  const counted =
    name === 'report'
      ? readFileSync(page, 'utf8').includes(`<p>${requests.toLocaleString('en-US')} requests`)
      : JSON.parse(run.stdout).count === requests;
  if (!counted) throw new Error(`${name} did not count ${requests} requests`);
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
const page = join(folder, 'report.html');
const commands = Object.keys(MIN_SPEED_UPS);

function compareSpeed() {
  const path = join(folder, 'app.log');
  const requests = generate(path, 0, lines, logLine);
  console.log(
    `${lines} lines, ${(statSync(path).size / 1e6).toFixed(0)} MB; median of ${rounds}\n`,
  );

  // They take turns, so that a change in the machine's load falls on all.
  const runs = Array.from({ length: rounds }, () =>
    Object.fromEntries([
      ...Object.entries(JQ_FILTERS).map(([name, filter]) => [
        name,
        measure(['jq', '-c', filter, path], 'ignore'),
      ]),
      ...commands.map((name) => [name, measureCommand(name, path, requests)]),
    ]),
  );
  rmSync(path);
  const figures = (name) => medians(runs.map((run) => run[name]));
  for (const name of Object.keys(runs[0])) show(name, figures(name));
  console.log();
  for (const [name, target] of Object.entries(MIN_SPEED_UPS)) {
    const rival = Object.keys(JQ_FILTERS)[name === 'stats' ? 0 : 1];
    const [byWall, byCpu] = ['wall', 'cpu'].map((key) => figures(rival)[key] / figures(name)[key]);
    judge(
      `${name}: ${byWall.toFixed(1)} times as fast as ${rival}; ${byCpu.toFixed(1)} by CPU time (target: ${target})`,
      Math.min(byWall, byCpu) >= target,
    );
  }
}

function compareMemory() {
  const path = join(folder, 'ever-new.log');
  const few = Math.ceil(lines / 5);
  const peaks = (requests) => commands.map((name) => measureCommand(name, path, requests).mib);
  const requests = generate(path, 0, few, everNewLine);
  const small = peaks(requests);
  const large = peaks(requests + generate(path, few, few * SCALE, everNewLine));

  console.log(`\nPeak memory at ${few} and ${few * SCALE} lines with new keys and values\n`);
  for (const [index, name] of commands.entries()) {
    const growth = large[index] / small[index];
    judge(
      `${name}: ${small[index].toFixed(0)} MiB, then ${large[index].toFixed(0)} MiB, ${growth.toFixed(2)} times (limit: ${MAX_MEMORY_GROWTH})`,
      growth <= MAX_MEMORY_GROWTH,
    );
  }
  const { size } = statSync(page);
  judge(
    `the report of the larger log has ${(size / 1000).toFixed(0)} kB (limit: 2 MB)`,
    size < MAX_REPORT_BYTES,
  );
}

try {
  compareSpeed();
  compareMemory();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
