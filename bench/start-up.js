// Compares the CPU time of loading canonlog's Express plugin with that of loading pino-http, which
// every cold start pays. Each measurement is a new process.
//
//   npm run build && node bench/start-up.js [--node 24,26] [--rounds 15] [--with ../before]
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installBuilds, subjectsOf } from './builds.js';
import { median, ratios, spread, table } from './cost/report.js';
import { installPeers, nodeBinary } from './peers.js';

const { values } = parseArgs({
  options: {
    node: { type: 'string', default: '24,26' },
    rounds: { type: 'string', default: '15' },
    with: { type: 'string', multiple: true },
  },
});

const LOGGERS = {
  canonlog: { specifier: 'canonlog/express', factory: 'logger' },
  'pino-http': { specifier: 'pino-http', factory: 'pinoHttp' },
};
const LOADERS = {
  import: { extension: 'mjs', load: (name) => `await import('${name}')` },
  require: { extension: 'cjs', load: (name) => `require('${name}')` },
};

/** The second stage shows that loading has not merely put its work off. */
const STAGES = {
  'Loading alone': (load, { specifier }) => `
    const start = process.cpuUsage();
    ${load(specifier)};
    console.error(JSON.stringify(process.cpuUsage(start)));`,
  'Loading, set-up and a first request': (load, { specifier, factory }) => `
    const [express, http] = [${load('express')}, process.getBuiltinModule('node:http')];
    const app = (express.default ?? express)().get('/warm', (req, res) => res.json({}));
    const server = app.listen(0, '127.0.0.1');
    const get = (path) => new Promise((resolve) => {
      const to = { host: '127.0.0.1', port: server.address().port, path };
      http.get(to, (response) => response.resume().on('end', () => setImmediate(resolve)));
    });
    server.on('listening', async () => {
      await get('/warm');
      const start = process.cpuUsage();
      app.use((${load(specifier)}).${factory}()).get('/orders/:id', (req, res) => res.json({}));
      await get('/orders/7?page=2');
      process.on('exit', () => console.error(JSON.stringify(process.cpuUsage(start))));
      server.close();
    });`,
};

/** Milliseconds of CPU time. */
function measure(node, subject, stage, { extension, load }) {
  const program = join(subject.project, `start.${extension}`);
  writeFileSync(program, STAGES[stage](load, LOGGERS[subject.logger]));
  const { status, stdout, stderr } = spawnSync(node, [program], { encoding: 'utf8' });
  if (status !== 0 || stdout.includes('/orders/7') !== stage.includes('request')) {
    throw new Error(`${subject.name} failed, or did not log as expected:\n${stdout}${stderr}`);
  }
  const { user, system } = JSON.parse(stderr);
  return (user + system) / 1000;
}

installPeers();
const subjects = subjectsOf(Object.keys(LOGGERS), installBuilds(values.with));
for (const version of values.node.split(',')) {
  const node = nodeBinary(version);
  const results = Object.keys(STAGES).flatMap((stage) =>
    Object.entries(LOADERS).map(([way, loader]) => {
      const rounds = Array.from({ length: Number(values.rounds) }, () =>
        subjects.map((subject) => measure(node, subject, stage, loader)),
      );
      const times = subjects.map((_, index) => rounds.map((round) => round[index]));
      return { stage, way, times, shares: ratios(times[0], times.at(-1)) };
    }),
  );
  table(
    `CPU time of a start on Node ${version}, as medians of ${values.rounds} processes:`,
    ['Work', 'By', ...subjects.map(({ name }) => `${name}, ms`), 'Share of pino-http'],
    results.map(({ stage, way, times, shares }) => [
      stage,
      way,
      ...times.map((each) => median(each).toFixed(1)),
      spread(shares),
    ]),
  );
  const met = results.slice(0, 2).every(({ shares }) => median(shares) <= 1.25);
  console.log(
    `\nTarget, loading costs at most 1.25 of pino-http either way: ${met ? 'met' : 'MISSED'}`,
  );
}
