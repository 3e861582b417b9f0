// Compares the CPU time of canonlog with that of other loggers. docs/performance.md has the method.
//
//   npm run bench -- [requests] [calls] [disabled] [memory] [limits] [options]
//
//   --node 24,26             major versions, or paths of binaries
//   --rounds 3
//   --frameworks koa,nest    for `requests`
//   --traffic mix,bare       for `requests`
//   --cases plain,error      for `calls`
//   --loggers canonlog,morgan
//   --with ../before         another build to measure too: a folder with `dist` and `package.json`
//
// Without a part, it runs `requests` and `calls`, in about ten minutes. The parts `requests` and
// `memory` need wrk. Run it on an idle machine.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installBuilds } from '../builds.js';
import { installPeers, nodeBinary, peerVersion } from '../peers.js';
import { APPS } from './apps.js';
import { CALLERS, calls, CASES, disabled, limits } from './calls.js';
import { listOption } from './report.js';
import { REQUEST_LOGGERS } from './request-loggers.js';
import { memory, requests } from './requests.js';
import { TRAFFIC } from './traffic.js';

const PARTS = { calls, disabled, limits, requests, memory };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    node: { type: 'string' },
    rounds: { type: 'string', default: '3' },
    frameworks: { type: 'string' },
    cases: { type: 'string' },
    loggers: { type: 'string' },
    traffic: { type: 'string' },
    with: { type: 'string', multiple: true },
  },
});
const rounds = Number(values.rounds);
const parts = positionals.length > 0 ? positionals : ['requests', 'calls'];
if (!parts.every((part) => part in PARTS) || !(Number.isInteger(rounds) && rounds > 0)) {
  throw new Error(`the parts are ${Object.keys(PARTS).join(', ')}, and --rounds is a whole number`);
}

const choices = {
  rounds,
  frameworks: listOption(values, 'frameworks', Object.keys(APPS)),
  traffic: listOption(values, 'traffic', Object.keys(TRAFFIC)),
  loggers: listOption(values, 'loggers', [...Object.keys(REQUEST_LOGGERS), ...CALLERS]),
  cases: listOption(values, 'cases', CASES),
};

installPeers();
const peers = ['pino', 'pino-http', 'morgan', 'winston'];
console.log(`${cpus().length} × ${cpus()[0].model}, ${process.platform}`);
console.log(peers.map((name) => `${name} ${peerVersion(name)}`).join(', '));
console.log(`Medians of ${rounds} rounds, with the lowest and the highest in brackets.`);

// So that the processes under measurement are ended too.
process.once('SIGINT', () => process.exit(130));

const folder = mkdtempSync(join(tmpdir(), 'canonlog-bench-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
const builds = installBuilds(values.with);
for (const version of (values.node ?? '24,26').split(',')) {
  const node = nodeBinary(version);
  console.log(`\n## Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}`);
  for (const part of parts) await PARTS[part]({ ...choices, node, folder, builds });
}
