// A server with a route for each way to hold up a process. OPTIONS has those of instrument().
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync } from 'node:crypto';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { configure, file, json, log, logRequests } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';

const { OPTIONS = '{}', ECS_FILE } = process.env;
if (ECS_FILE)
  configure({ handlers: { default: file(ECS_FILE, { format: json({ preset: 'ecs' }) }) } });
instrument(JSON.parse(OPTIONS));

const used = () => process.cpuUsage().user / 1000;

// It goes by the processor's time, so that it is a stall on a busy machine too.
function spin(ms) {
  const [start, end] = [performance.now(), used() + ms];
  let sum = 0;
  while (used() < end || performance.now() < start + ms) for (let n = 0; n < 1e5; n++) sum += n;
  return sum;
}

function hash(rounds) {
  pbkdf2Sync('a', 'b', rounds, 64, 'sha512');
}

function runChild(ms) {
  execFileSync('sleep', [String(ms / 1000)]);
}

function match(length) {
  return /^(a+)+$/.test(`${'a'.repeat(length)}!`);
}

let gate = Promise.resolve();
let open;
let document;
const kept = [];

const routes = {
  quick() {},
  spin: ({ n }) => spin(n),
  hash: ({ n }) => hash(n),
  child: ({ n }) => runChild(n),
  match: ({ n }) => match(n),
  sleep: ({ n }) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, n),
  exit({ n }) {
    spin(n);
    process.exit(0);
  },
  task: ({ n }) => void setImmediate(() => log.task('reindex', () => spin(n))),
  leftover: ({ n }) => log.task('boot', () => void setTimeout(() => spin(n), 50)),
  outside: ({ n }) => void outside.push(n),

  // Those that wait at the gate all go on in one turn of the loop, in the order of their coming.
  shut: () => void (gate = new Promise((resolve) => (open = resolve))),
  open: () => void setImmediate(open),
  wait: () => gate,
  call: () =>
    once(get(`http://127.0.0.1:${server.address().port}/wait`, { agent: false }), 'response'),
  async later({ n }) {
    await gate;
    spin(n);
  },
  async parse() {
    await gate;
    return JSON.parse(document);
  },
  prepare({ n }) {
    document = JSON.stringify(Array.from({ length: n }, (_, id) => ({ id, name: `n${id}` })));
  },

  fill({ n }) {
    for (let id = 0; id < n; id++) kept.push({ id, name: `n${id}` });
  },
  collect({ n }) {
    for (const end = performance.now() + n; performance.now() < end;) globalThis.gc();
  },
  async leak() {
    for (;;) {
      kept.push(Array.from({ length: 2000 }, (_, id) => ({ id })));
      await delay(1);
    }
  },
  threads: ({ response }) => response.write(String(process.report.getReport().workers.length)),
  close: () => void server.close(),
};

// Code that belongs to no request or task.
const outside = [];
setInterval(function housekeeping() {
  if (outside.length > 0) spin(outside.pop());
}, 30).unref();

const server = createServer(
  logRequests(async (request, response) => {
    const [, name, n] = request.url.split('/');
    log.route(n === undefined ? `/${name}` : `/${name}/:n`);
    if (request.headers['x-announce']) log.info('arrived');
    await routes[name]({ n: Number(n), response });
    response.end();
  }),
).listen(0, '127.0.0.1', () => console.log(JSON.stringify({ port: server.address().port })));
