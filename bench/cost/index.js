// Compares the CPU time of canonlog with that of other loggers. docs/performance.md has the method.
//
//   npm run bench -- [calls] [disabled] [requests] [memory] [limits] [options]
//
//   --node 24,26             major versions, or paths of binaries
//   --rounds 5
//   --frameworks koa,nest    for `requests`
//   --cases plain,error      for `calls`
//   --loggers canonlog,morgan
//   --quick                  one Node, one framework, fewer loggers and shorter rounds
//   --with ../before         another build to measure too: a folder with `dist` and `package.json`
//
// The parts `requests` and `memory` need wrk. Run it on an idle machine.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installBuilds } from '../builds.js';
import { installPeers, nodeBinary, peerVersion } from '../peers.js';
import { CALLERS, calls, CASES, disabled, limits } from './calls.js';
import { memory, PLUGINS, requests, SERVERS } from './requests.js';

const PARTS = { calls, disabled, limits, requests, memory };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    node: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    frameworks: { type: 'string' },
    cases: { type: 'string' },
    loggers: { type: 'string' },
    quick: { type: 'boolean' },
    with: { type: 'string', multiple: true },
  },
});
const rounds = Number(values.rounds);
const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
if (!parts.every((part) => part in PARTS) || !(Number.isInteger(rounds) && rounds > 0)) {
  throw new Error(`the parts are ${Object.keys(PARTS).join(', ')}, and --rounds is a whole number`);
}

function listOption(option, known, matches = (name, word) => name.toLowerCase() === word) {
  const words = values[option]?.toLowerCase().split(',');
  if (words?.some((word) => !known.some((name) => matches(name, word)))) {
    throw new Error(`--${option} takes some of: ${[...new Set(known)].join('; ')}`);
  }
  return words;
}

const choices = {
  rounds,
  quick: values.quick,
  frameworks: listOption('frameworks', Object.keys(PLUGINS)),
  loggers: listOption('loggers', [...SERVERS, ...CALLERS]),
  cases: listOption('cases', CASES, (name, word) => name.includes(word)),
};

installPeers();
const peers = ['pino', 'pino-http', 'koa-pino-logger', 'nestjs-pino', 'morgan', 'winston'];
console.log(`${cpus().length} × ${cpus()[0].model}, ${process.platform}`);
console.log(peers.map((name) => `${name} ${peerVersion(name)}`).join(', '));
console.log(`Medians of ${rounds} rounds, with the lowest and the highest in brackets.`);

// So that the processes under measurement are ended too.
process.once('SIGINT', () => process.exit(130));

const folder = mkdtempSync(join(tmpdir(), 'canonlog-bench-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
const builds = installBuilds(values.with);
for (const version of (values.node ?? (values.quick ? '24' : '24,26')).split(',')) {
  const node = nodeBinary(version);
  console.log(`\n## Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}`);
  for (const part of parts) await PARTS[part]({ ...choices, node, folder, builds });
}
