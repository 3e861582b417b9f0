import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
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
import { endedOnExit, startSubject } from './subject.js';

const PEERS = {
  Express: ['pino-http sync', 'pino-http async', 'morgan', 'winston'],
  Koa: ['koa-pino-logger sync', 'koa-pino-logger async'],
  Nest: ['nestjs-pino sync', 'nestjs-pino async'],
};

const WARM_UP_REQUESTS = 40_000;
const SLICE_MS = 50;
const SLICES = 40;

/** Has wrk send a different path and query each time. */
const WRK_SCRIPT = `
local n = 0
local headers = { ["User-Agent"] = "shop-app/4.2 (Linux)", ["Accept"] = "application/json" }
request = function()
  n = n + 1
  return wrk.format("GET", "/orgs/org" .. n % 977 .. "/orders/" .. n .. "?page=" .. n % 31, headers)
end`;

/**
 * A server under load from a wrk of its own. It is paused between its turns, not left idle: V8 would
 * then shrink its heap, and new connections would have it compile again.
 */
async function startServer({ node, folder }, framework, logger) {
  const path = join(folder, `${logger}.log`);
  const server = await startSubject(node, 'server.js', [framework, logger, path]);
  const lua = join(folder, 'requests.lua');
  writeFileSync(lua, WRK_SCRIPT);
  const url = `http://127.0.0.1:${server.ready}`;
  const wrk = spawn('wrk', ['-t1', '-c32', '-d20m', '--timeout', '60s', '-s', lua, url]);
  endedOnExit(wrk);
  await once(wrk, 'spawn');
  const summary = text(wrk.stdout);
  server.pause();

  async function during(work) {
    server.resume();
    const result = await work();
    server.pause();
    return result;
  }

  const ask = (question) => during(() => server.ask(question));
  const serve = (milliseconds) => during(() => delay(milliseconds));
  return {
    ask,
    serve,
    async serveUntil(requests) {
      while ((await ask('usage')).requests < requests) await serve(250);
    },
    async stop() {
      server.resume();
      wrk.kill('SIGINT');
      if ((await summary).includes('Non-2xx')) throw new Error(`${logger} failed requests`);
      const served = await server.ask('end');
      await server.stop();
      if (logger !== 'none' && logger !== 'canonlog skip') await expectLines(path, served, logger);
      rmSync(path, { force: true });
    },
  };
}

/** Microseconds of each server's CPU time for a request. */
async function measureRound(servers) {
  const usage = () => inTurn(servers, (server) => server.ask('usage'));
  const before = await usage();
  await alternate(servers, SLICES, (server) => server.serve(SLICE_MS));
  return (await usage()).map(
    ({ cpu, requests: served }, index) =>
      (cpu - before[index].cpu) / 1000 / (served - before[index].requests),
  );
}

/** The Nest package must load the Nest that is installed here, not the one of the workspaces. */
function copyNestPackage() {
  for (const part of ['package.json', 'dist']) {
    const from = join(import.meta.dirname, '../../packages/nest', part);
    cpSync(from, join(import.meta.dirname, '../node_modules/@canonlog/nest', part), {
      recursive: true,
    });
  }
}

export async function requests(run) {
  copyNestPackage();
  for (const [framework, peers] of Object.entries(PEERS)) {
    const names = ['none', 'canonlog', 'canonlog batch', ...peers, 'canonlog skip', 'bare minimum'];
    const servers = await inTurn(names, (name) => startServer(run, framework, name));
    for (const server of servers) await server.serveUntil(WARM_UP_REQUESTS);
    const rounds = await inTurn(Array.from({ length: run.rounds }), () => measureRound(servers));
    for (const server of servers) await server.stop();

    const times = Object.fromEntries(
      names.map((name, index) => [name, rounds.map((round) => round[index])]),
    );
    const added = (name) => times[name].map((time, round) => time - times.none[round]);
    const [cheaper] = peers.slice(0, 2).toSorted((a, b) => median(added(a)) - median(added(b)));
    const share = (name) => ratios(added(name), added(cheaper));
    table(
      `CPU time added to a request on ${framework}, which takes ${median(times.none).toFixed(1)} µs without a logger:`,
      ['Logger', 'Added, µs', `Share of ${cheaper}`],
      names.slice(1).map((name) => [name, median(added(name)).toFixed(1), spread(share(name))]),
    );
    console.log(
      `\nTarget, at most half with the default output: ${verdict(median(share('canonlog')) <= 0.5)}`,
    );
  }
}

export async function memory(run) {
  const server = await startServer(run, 'Express', 'canonlog');
  const rows = [];
  for (const goal of [100_000, 500_000, 1_000_000]) {
    await server.serveUntil(goal);
    const { heapUsed, rss, requests: served } = await server.ask('memory');
    rows.push([served, (heapUsed / 1e6).toFixed(1), (rss / 1e6).toFixed(0)]);
  }
  await server.stop();
  table(
    'Memory of an Express server, after a full collection:',
    ['Requests', 'Heap, MB', 'RSS, MB'],
    rows,
  );
}
