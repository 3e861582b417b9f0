// Real servers on loopback, each in a temporary folder and on a free port.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram } from '../../../test/support/find-program.js';
import { finished } from '../../../test/support/program.js';

const HOST = '127.0.0.1';

// Arguments are split at spaces, and then $DIR and $PORT are filled in.
// As it starts, MariaDB deletes the temporary tables that it finds, even those of another server.
const MARIADB = '--no-defaults --datadir=$DIR/data --tmpdir=$DIR --innodb-log-file-size=8M';
const SERVERS = {
  postgres: {
    prepare: 'initdb -D $DIR/data -U app -A trust -E UTF8 --locale=C --no-sync',
    run: `postgres -D $DIR/data -h ${HOST} -p $PORT -k $DIR -F`,
    ready: /ready to accept connections/,
    url: `postgres://app@${HOST}:$PORT/postgres`,
    signal: 'SIGQUIT',
  },
  mariadb: {
    prepare: `mariadb-install-db ${MARIADB} --auth-root-authentication-method=normal`,
    run: `mariadbd ${MARIADB} --bind-address=${HOST} --port=$PORT --socket=$DIR/socket --innodb-flush-log-at-trx-commit=0`,
    ready: /ready for connections/,
    url: `mysql://root@${HOST}:$PORT/test`,
  },
  redis: {
    run: `redis-server --bind ${HOST} --port $PORT --dir $DIR`,
    ready: /Ready to accept connections/,
    url: `redis://${HOST}:$PORT`,
  },
  mongodb: {
    run: `mongod --dbpath $DIR --bind_ip ${HOST} --port $PORT --nounixsocket --wiredTigerCacheSizeGB 0.25 --setParameter diagnosticDataCollectionEnabled=false`,
    ready: /Waiting for connections/,
    url: `mongodb://${HOST}:$PORT/test`,
  },
};

export function programsOf(name) {
  const { prepare, run } = SERVERS[name];
  return [prepare, run].filter(Boolean).map((command) => command.split(' ')[0]);
}

/** Starts `postgres`, `mariadb`, `redis` or `mongodb`, and resolves with `{ url, stop }`. */
export async function startServer(name) {
  const { prepare, run, ready, url, signal = 'SIGKILL' } = SERVERS[name];
  const folder = mkdtempSync(join(tmpdir(), `canonlog-${name}-`));
  const user = unprivilegedUser(name);
  if (user) chownSync(folder, user.uid, user.gid);

  let port, child;
  const fill = (text) => text.replace('$PORT', port).replace('$DIR', () => folder);
  function start(command) {
    const [program, ...args] = command.split(' ').map(fill);
    const env = { ...process.env, LC_ALL: 'C' };
    return (child = spawn(findProgram(program) ?? program, args, { cwd: folder, env, ...user }));
  }
  const kill = () => child?.kill(signal);
  async function stop() {
    process.off('exit', kill);
    if (kill()) await once(child, 'exit');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
  process.on('exit', kill);

  try {
    const prepared = prepare && (await finished(start(prepare)));
    if (prepared && prepared.code !== 0) throw new Error(prepared.stdout + prepared.stderr);
    // Another process can take the port between our finding it free and the server's start.
    for (let attempt = 1; ; attempt++) {
      port = await freePort();
      const failure = await untilReady(start(run), ready);
      if (failure === undefined) return { url: fill(url), stop };
      if (attempt === 3 || !/already in use/i.test(failure)) throw new Error(failure);
    }
  } catch (cause) {
    await stop();
    throw new Error(`${name} did not start`, { cause });
  }
}

/** Resolves with nothing once the server says that it is ready, or with its output if it ends. */
function untilReady(child, ready) {
  return new Promise((resolve, reject) => {
    let output = '';
    function read(text) {
      output = (output + text).slice(-100_000);
      if (ready.test(output)) resolve();
    }
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject).on('close', () => resolve(output));
  });
}

/** PostgreSQL and MariaDB do not run as root. */
function unprivilegedUser(name) {
  if (process.getuid?.() !== 0 || !['postgres', 'mariadb'].includes(name)) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
