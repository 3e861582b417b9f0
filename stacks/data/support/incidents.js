// Incidents in apps/incidents.js. Each begins with ordinary traffic, as a real log would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { parseLines, until } from '../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../test/support/program.js';

const STACK = join(import.meta.dirname, '..');

async function repeat(count, step) {
  for (let index = 0; index < count; index++) await step(index);
}

export const INCIDENTS = {
  'blocking route': {
    options: { watchdog: true },
    async run({ visit, written }) {
      const spoiled = () => written(({ route, blocked_by }) => route === '/orders' && blocked_by);
      // The order must be at the database when the login begins, which may take several tries.
      await until(async () => {
        const orders = [visit('GET /orders'), visit('GET /orders')];
        await delay(20);
        await Promise.all([...orders, visit('POST /login', { password: 'correct horse' })]);
        return spoiled().filter(({ blocked_ms }) => blocked_ms > 700).length >= 4;
      });
    },
  },
  'leak of connections': {
    options: { stuck: 1000 },
    async run({ visit, written }) {
      await repeat(4, () => visit('GET /report'));
      await repeat(6, (id) => void visit(`GET /products/${id}`));
      await until(() => written(({ waiting_for }) => waiting_for === 'db connection').length >= 6);
    },
  },
  'open transaction': {
    async run({ visit, child }) {
      const transfer = visit('POST /transfer');
      await once(child, 'message');
      await Promise.all([transfer, ...[1, 2, 3].map(() => visit('POST /deposit'))]);
    },
  },
  hang: {
    options: { stuck: 1000 },
    async run({ visit, written }) {
      await repeat(3, () => void visit('GET /quote'));
      await until(
        () => written(({ path, running_ms }) => path === '/quote' && running_ms).length >= 3,
      );
    },
  },
  shutdown: {
    async run({ visit, written, child }) {
      void visit('POST /checkout');
      await once(child, 'message');
      child.kill('SIGTERM');
      await until(() => written(({ running_ms }) => running_ms).length > 0);
    },
  },
  'leak of memory': {
    flags: ['--max-old-space-size=96'],
    async run({ visit, child }) {
      while (child.connected) await visit('GET /search');
    },
  },
  'huge bodies': {
    options: { watchdog: true },
    async run({ visit }) {
      const rows = (length) => Array.from({ length }, (_, id) => ({ id, sku: `A-${id}` }));
      await repeat(10, () => visit('POST /import', { rows: rows(5) }));
      const huge = { rows: rows(600_000) };
      await repeat(3, () => visit('POST /import', huge));
    },
  },
};

/**
 * Runs one incident against the PostgreSQL of `env.POSTGRES_URL`, and then kills the service, as an
 * orchestrator would. Resolves with its `lines`, and with `log`: all that it wrote, a crash included.
 */
export async function runIncident(name, env) {
  const { options = {}, flags = [], run } = INCIDENTS[name];
  // A crash must leave no core file.
  const command = ['-c', 'ulimit -c 0 && exec "$@"', 'sh', process.execPath, ...flags];
  const child = spawn('sh', [...command, 'apps/incidents.js'], {
    cwd: STACK,
    env: cleanEnv({ ...env, NODE_ENV: 'production', OPTIONS: JSON.stringify(options) }),
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const end = finished(child);
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  const written = (wanted) =>
    parseLines(output.slice(0, output.lastIndexOf('\n') + 1)).filter(wanted);

  try {
    const failed = end.then(({ stderr }) => Promise.reject(new Error(stderr)));
    const [port] = await Promise.race([once(child, 'message'), failed]);
    let answered = 0;
    async function visit(request, json) {
      const [method, path] = request.split(' ');
      const headers = { 'content-type': 'application/json' };
      const body = json && JSON.stringify(json);
      try {
        await (await fetch(`http://127.0.0.1:${port}${path}`, { method, headers, body })).text();
        answered++;
      } catch {
        // The service has ended with the request still open.
      }
    }
    await repeat(40, (id) => visit(id % 8 ? `GET /products/${id}` : 'GET /orders'));
    await run({ visit, written, child });
    await until(() => !child.connected || written(({ status }) => status).length >= answered);
  } finally {
    child.kill('SIGKILL');
  }
  const { lines, stdout, stderr } = await end;
  return { lines, log: stdout + stderr };
}
