// Compares the CPU time of canonlog with that of other loggers. docs/performance.md has the method.
//
//   npm run bench -- [calls] [disabled] [requests] [memory] [limits] [--node 20,24] [--rounds 5]
//
// The parts `requests` and `memory` need wrk. Run it on an idle machine.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installPeers, peerVersion } from '../peers.js';
import { calls, disabled, limits } from './calls.js';
import { memory, requests } from './requests.js';

const PARTS = { calls, disabled, limits, requests, memory };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    node: { type: 'string', default: '20,24' },
    rounds: { type: 'string', default: '5' },
  },
});
const rounds = Number(values.rounds);
const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
if (!parts.every((part) => part in PARTS) || !(Number.isInteger(rounds) && rounds > 0)) {
  throw new Error(`the parts are ${Object.keys(PARTS).join(', ')}, and --rounds is a whole number`);
}

/** The binary of one major version of Node, from the npm package `node` unless it is this one. */
function nodeBinary(major) {
  if (major === process.versions.node.split('.')[0]) return process.execPath;
  const prefix = join(import.meta.dirname, '../build', `node${major}`);
  const binary = join(prefix, 'node_modules/.bin/node');
  if (!existsSync(binary)) {
    const args = ['install', '--prefix', prefix, '--loglevel=error', `node@${major}`];
    execFileSync('npm', args, { stdio: ['ignore', 2, 2] });
  }
  return binary;
}

installPeers();
const peers = ['pino', 'pino-http', 'koa-pino-logger', 'nestjs-pino', 'morgan', 'winston'];
console.log(`${cpus().length} × ${cpus()[0].model}, ${process.platform}`);
console.log(peers.map((name) => `${name} ${peerVersion(name)}`).join(', '));
console.log(`Medians of ${rounds} rounds, with the lowest and the highest in brackets.`);

// So that the processes under measurement are ended too.
process.once('SIGINT', () => process.exit(130));

const folder = mkdtempSync(join(tmpdir(), 'canonlog-bench-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const major of values.node.split(',')) {
  const node = nodeBinary(major);
  console.log(`\n## Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}`);
  for (const part of parts) await PARTS[part]({ node, rounds, folder });
}
