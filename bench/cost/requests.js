import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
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
import { endedOnExit, startSubject } from './subject.js';

/** The pino plugin of each framework. */
export const PLUGINS = { Express: 'pino-http', Koa: 'pino-http', Nest: 'nestjs-pino' };

const QUICK = ['canonlog', 'canonlog batch', 'pino buffered'];
const USUAL = [
  ...QUICK,
  'pino async',
  'pino trimmed',
  'pino sync',
  'koa-pino-logger',
  'morgan',
  'winston',
];
/** The last two run only when they are named. server.js says what each one is. */
export const SERVERS = [...USUAL, 'canonlog skip', 'bare minimum'];
const ONLY_ON = { morgan: 'Express', winston: 'Express', 'koa-pino-logger': 'Koa' };

const TARGETS = { canonlog: 0.9, 'canonlog batch': 0.7 };
const TURN_MS = 50;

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
async function startServer({ node, folder }, framework, { logger, name, project }) {
  const path = join(folder, `${basename(project)} ${logger}.log`);
  const server = await startSubject(node, 'server.js', [framework, logger, path, project]);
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
      while ((await ask('usage')).done < requests) await serve(100);
    },
    async stop() {
      server.resume();
      wrk.kill('SIGINT');
      if ((await summary).includes('Non-2xx')) throw new Error(`${name} failed requests`);
      const served = await server.ask('end');
      await server.stop();
      if (logger !== 'none' && logger !== 'canonlog skip') await expectLines(path, served, name);
      rmSync(path, { force: true });
    },
  };
}

async function compare(run, framework) {
  const names = choose(SERVERS, run.loggers, run.quick ? QUICK : USUAL).filter(
    (name) => (ONLY_ON[name] ?? framework) === framework,
  );
  const subjects = subjectsOf([...new Set(['none', ...names, 'pino buffered'])], run.builds);
  const servers = await inTurn(subjects, (subject) => startServer(run, framework, subject));
  for (const server of servers) await server.serveUntil(run.quick ? 12_000 : 40_000);
  const [alone, ...times] = await measureInTurns(
    servers,
    { rounds: run.rounds, turns: run.quick ? 10 : 20 },
    (server) => server.serve(TURN_MS),
  );
  for (const server of servers) await server.stop();

  const added = subjects.slice(1).map((subject, index) => ({
    ...subject,
    times: times[index].map((time, round) => (time - alone[round]) / 1000),
  }));
  // The plugin as it comes, in its cheapest output, and the plugin with serializers written for it.
  const trimmed = added.filter(({ name }) => name === 'pino trimmed');
  const stock = added.filter((it) => it.name.includes('pino') && !trimmed.includes(it));
  const peers = [cheapest(stock), ...trimmed];
  const shares = (result) => peers.map((peer) => ratios(result.times, peer.times));
  table(
    `CPU time added to a request on ${framework}, which takes ${(median(alone) / 1000).toFixed(1)} µs without a logger (pino is ${PLUGINS[framework]}):`,
    ['Logger', 'Added, µs', ...peers.map(({ name }) => `Share of ${name}`)],
    added.map((result) => [
      result.name,
      spread(result.times, 1),
      ...shares(result).map((it) => spread(it)),
    ]),
  );
  console.log();
  for (const result of added.filter(({ name }) => name in TARGETS)) {
    const most = TARGETS[result.name];
    const verdicts = shares(result).map(
      (share, index) => `of ${peers[index].name}: ${verdict(median(share) <= most)}`,
    );
    console.log(`Target for ${result.name}, at most ${most} ${verdicts.join('; ')}`);
  }
}

export async function requests(run) {
  const all = Object.keys(PLUGINS);
  for (const framework of choose(all, run.frameworks, run.quick ? ['Express'] : all)) {
    await compare(run, framework);
  }
}

export async function memory(run) {
  const server = await startServer(run, 'Express', subjectsOf(['canonlog'], run.builds)[0]);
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
