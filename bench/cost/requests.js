import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { subjectsOf } from '../builds.js';
import { APPS } from './apps.js';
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
import { REQUEST_LOGGERS } from './request-loggers.js';
import { endedOnExit, startSubject } from './subject.js';
import { TRAFFIC } from './traffic.js';

/** pino-http as it comes, in each of its outputs. Shares are of the cheaper one. */
const STOCK = ['pino-http', 'pino-http-buffered'];
const USUAL = { mix: ['canonlog', 'canonlog-batch', 'pino-http-facts'], bare: ['canonlog'] };
const WARM_UP = 20_000;
const TURN_MS = 50;

/** Has wrk go round more different requests than any cache of a logger's holds. */
function wrkScript(traffic) {
  const requests = Array.from({ length: 10_000 }, (_, n) => TRAFFIC[traffic].request(n));
  return `
local requests, n = { ${requests.map((it) => JSON.stringify(it)).join(',\n')} }, 0
request = function()
  n = n % #requests + 1
  return requests[n]
end`;
}

/**
 * A server under load from a wrk of its own. It is paused between its turns, not left idle: V8 would
 * then shrink its heap, and new connections would have it compile again.
 */
async function startServer({ node, folder }, framework, traffic, { logger, name, project }) {
  const path = join(folder, `${basename(project)} ${logger}.log`);
  const server = await startSubject([node], 'server.js', {
    logger,
    work: `${framework}-${traffic}`,
    path,
    project,
  });
  const lua = join(folder, 'requests.lua');
  writeFileSync(lua, wrkScript(traffic));
  const url = `http://127.0.0.1:${await server.ask('listen')}`;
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
      const count = async (pattern) => Number((await summary).match(pattern)?.[1] ?? 0);
      const failed = (await count(/Non-2xx.*: (\d+)/)) / (await count(/(\d+) requests in/));
      if (!(Math.abs(failed - TRAFFIC[traffic].notFound) < 0.005))
        throw new Error(`${name} failed requests`);
      const { lines } = await server.ask('end');
      await server.stop();
      await expectLines(path, lines, name);
      rmSync(path, { force: true });
    },
  };
}

async function compare(run, framework, traffic) {
  const names = choose(Object.keys(REQUEST_LOGGERS), run.loggers, USUAL[traffic]);
  const subjects = subjectsOf([...new Set(['none', ...names, ...STOCK])], run.builds);
  const servers = await inTurn(subjects, (it) => startServer(run, framework, traffic, it));
  for (const server of servers) await server.serveUntil(WARM_UP);
  const [alone, ...times] = await measureInTurns(
    servers,
    { rounds: run.rounds, turns: 20 },
    (server) => server.serve(TURN_MS),
  );
  for (const server of servers) await server.stop();

  const added = subjects.slice(1).map((subject, index) => ({
    ...subject,
    times: times[index].map((time, round) => (time - alone[round]) / 1000),
  }));
  const peer = cheapest(added.filter(({ name }) => STOCK.includes(name)));
  table(
    `${framework}, ${traffic}: a request takes ${(median(alone) / 1000).toFixed(1)} µs of CPU without a logger.`,
    ['Logger', 'Added, µs', `Share of ${peer.name}`],
    added.map(({ name, times }) => [name, spread(times, 1), spread(ratios(times, peer.times))]),
  );
}

export async function requests(run) {
  for (const traffic of choose(Object.keys(TRAFFIC), run.traffic)) {
    for (const framework of choose(Object.keys(APPS), run.frameworks)) {
      await compare(run, framework, traffic);
    }
  }
}

export async function memory(run) {
  const server = await startServer(run, 'express', 'mix', subjectsOf(['canonlog'], run.builds)[0]);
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
