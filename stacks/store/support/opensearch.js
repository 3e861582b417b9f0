// A real OpenSearch on loopback, in a temporary folder.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { findProgram } from '../../../test/support/find-program.js';

/** Only these modules are copied. `ingest-geoip`, above all, stays away, because it downloads. */
const MODULES = ['transport-netty4', 'analysis-common', 'lang-painless', 'ingest-common'];

const SETTINGS = `
discovery.type: single-node
network.host: 127.0.0.1
http.port: 0
transport.port: 0
cluster.routing.allocation.disk.threshold_enabled: false
`;

/** Resolves with `{ send, stop }`. `send(method, path, body)` resolves with the parsed answer. */
export async function startOpenSearch() {
  const program = findProgram('opensearch');
  const home = copyHome(dirname(dirname(fs.realpathSync(program))));
  const env = {
    PATH: process.env.PATH,
    // conda puts its Java beside the link to the program.
    OPENSEARCH_JAVA_HOME: dirname(dirname(program)),
    OPENSEARCH_TMPDIR: join(home, 'tmp'),
    OPENSEARCH_JAVA_OPTS: '-Xms512m -Xmx512m -XX:TieredStopAtLevel=1',
  };
  const child = spawn(join(home, 'bin/opensearch'), { cwd: home, env, ...ownerOf(home) });
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  async function stop() {
    process.off('exit', kill);
    if (kill()) await once(child, 'exit');
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }

  const url = await untilStarted(child).catch(async (error) => {
    await stop();
    throw error;
  });
  async function send(method, path, body) {
    const text = typeof body === 'object' ? JSON.stringify(body) : body;
    const headers = { 'content-type': 'application/json' };
    return (await fetch(url + path, { method, headers, body: text })).json();
  }
  return { url, send, stop };
}

/** The server writes into its home, so the installed one is left as it is. */
function copyHome(installed) {
  const home = fs.mkdtempSync(join(tmpdir(), 'canonlog-opensearch-'));
  for (const part of ['bin', 'lib', 'agent', 'config', ...MODULES.map((it) => `modules/${it}`)]) {
    fs.cpSync(join(installed, part), join(home, part), { recursive: true });
  }
  for (const empty of ['plugins', 'extensions', 'logs', 'tmp']) fs.mkdirSync(join(home, empty));
  fs.writeFileSync(join(home, 'config/opensearch.yml'), SETTINGS);
  return home;
}

/** OpenSearch does not run as root, so root gives the folder to `nobody`. */
function ownerOf(home) {
  if (process.getuid() !== 0) return undefined;
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  execFileSync('chown', ['-R', `${uid}:${gid}`, home]);
  return { uid, gid };
}

function untilStarted(child) {
  return new Promise((resolve, reject) => {
    let output = '';
    function read(text) {
      output = (output + text).slice(-100_000);
      const address = /HttpServerTransport.*publish_address \{(.+?)\}[^]*\] started/.exec(output);
      if (address) resolve(`http://${address[1]}`);
    }
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject);
    child.on('close', () => reject(new Error(`OpenSearch did not start:\n${output}`)));
  });
}
