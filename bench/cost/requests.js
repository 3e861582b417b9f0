import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { alternate, expectLines, median, ratios, spread, table, verdict } from './report.js';

const PEERS = {
  Express: ['pino-http sync', 'pino-http async', 'morgan', 'winston'],
  Koa: ['koa-pino-logger sync', 'koa-pino-logger async'],
  Nest: ['nestjs-pino sync', 'nestjs-pino async'],
};

const WARM_UP_SECONDS = 6;

/** Has wrk send a different path and query each time. */
const WRK_SCRIPT = `
local n = 0
local headers = { ["User-Agent"] = "shop-app/4.2 (Linux)", ["Accept"] = "application/json" }
request = function()
  n = n + 1
  return wrk.format("GET", "/orgs/org" .. n % 977 .. "/orders/" .. n .. "?page=" .. n % 31, headers)
end`;

async function startServer({ node, folder }, framework, logger) {
  const path = join(folder, `${logger}.log`);
  const script = join(import.meta.dirname, 'server.js');
  const child = fork(script, [framework, logger, path], {
    execPath: node,
    execArgv: ['--expose-gc'],
  });
  const died = once(child, 'exit').then(([code]) =>
    Promise.reject(new Error(`${logger} ended with ${code}`)),
  );
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  const ask = (question) => child.send(question) && answer();
  const port = await answer();
  const lua = join(folder, 'requests.lua');
  writeFileSync(lua, WRK_SCRIPT);

  return {
    ask,
    /** Microseconds of the server's CPU time for each request. */
    async load(seconds) {
      const before = await ask('usage');
      const args = ['-t1', '-c32', `-d${seconds}s`, '-s', lua, `http://127.0.0.1:${port}`];
      const { stdout } = await promisify(execFile)('wrk', args);
      if (stdout.includes('Non-2xx')) throw new Error(`${logger} failed requests:\n${stdout}`);
      const after = await ask('usage');
      return (after.cpu - before.cpu) / 1000 / (after.requests - before.requests);
    },
    async stop() {
      const served = await ask('stop');
      await died.catch(() => {});
      if (logger !== 'none') await expectLines(path, served, logger);
      rmSync(path, { force: true });
    },
  };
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
    const names = ['none', 'canonlog', 'canonlog batch', ...peers, 'bare minimum'];
    const servers = {};
    for (const name of names) {
      servers[name] = await startServer(run, framework, name);
      await servers[name].load(WARM_UP_SECONDS);
    }
    const times = await alternate(names, run.rounds * 2, (name) => servers[name].load(1));
    for (const name of names) await servers[name].stop();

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
    while ((await server.ask('usage')).requests < goal) await server.load(2);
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
