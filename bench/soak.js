// Blocks a server's event loop at random, under load and with the watchdog on, and judges each name
// that its lines blame. It fails on a crash, a hang, a word on stderr or a wrong culprit.
// Usage: node bench/soak.js [minutes] [seed]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';

const [minutes = 10, seed = 1] = process.argv.slice(2).map(Number);
const CLIENTS = 2;
const HANG_MS = 60_000;
/** The mean time between incidents. About a twentieth of the run is spent in stalls. */
const CALM_MS = 3500;

let state = seed;
const random = () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
const pick = (choices) => choices[Math.floor(random() * choices.length)];

const server = fork(join(import.meta.dirname, 'soak-server.js'), { silent: true });
process.on('exit', () => server.kill('SIGKILL'));
const [errors, exited] = [text(server.stderr), once(server, 'exit')];
const [{ port, ways }] = await once(server, 'message');

/** One happens at a time. A line may blame only one that was going on while its work was open. */
const incidents = [];
const wrong = [];
let requests = 0;

createInterface(server.stdout).on('line', (written) => {
  const line = JSON.parse(written);
  const id = line.stall ?? line.request_id;
  if (line.status) requests++;
  if (line.blocking_ms) {
    const own = incidents.find((incident) => incident.id === id);
    if (own && own.name === (line.task ?? `GET ${line.route}`)) {
      own.named = true;
      own.placed = line.blocking_at?.includes(own.way) ?? false;
    } else {
      wrong.push(written);
    }
  }
  if (line.blocked_by) {
    const began = Date.parse(line.time) - (line.duration_ms ?? line.stall_ms) - 200;
    const met = incidents.filter(({ ended = Infinity }) => ended >= began);
    if (!met.some(({ name }) => name === line.blocked_by)) wrong.push(written);
  }
});

const agent = new Agent({ keepAlive: true });
async function visit(path, id) {
  const headers = id ? { 'x-request-id': id } : {};
  const signal = AbortSignal.timeout(HANG_MS);
  const [response] = await once(
    get({ host: '127.0.0.1', port, path, headers, agent, signal }),
    'response',
  );
  await text(response);
}

async function strike() {
  const place = pick([
    'at-once',
    'at-once',
    'later',
    'later',
    'later',
    'task',
    'task',
    'outside',
    'stop',
  ]);
  const way = pick(ways);
  const ms = Math.round(random() < 0.04 ? 1100 : 60 + 300 * random() ** 2);
  const name = { task: `task/${way}`, outside: undefined, stop: undefined };
  const incident = { id: `stall-${incidents.length}`, place, way };
  incident.name = place in name ? name[place] : `GET /${place}/${way}`;
  incidents.push(incident);
  if (place === 'stop') {
    server.kill('SIGSTOP');
    await delay(ms * 2);
    server.kill('SIGCONT');
  } else if (place === 'outside') {
    server.send({ way, ms });
    await once(server, 'message', { signal: AbortSignal.timeout(HANG_MS) });
  } else {
    await visit(`/${place}/${way}?ms=${ms}`, incident.id);
  }
  incident.ended = Date.now();
}

const end = Date.now() + minutes * 60_000;
let failure;
async function until(step) {
  try {
    while (Date.now() < end && !failure) await step();
  } catch (error) {
    failure ??= `${error.cause ?? error}, at or after ${JSON.stringify(incidents.at(-1))}`;
  }
}
await Promise.all([
  ...Array.from({ length: CLIENTS }, () => until(() => visit(`/ordinary/${requests}`))),
  until(() => delay(2 * CALM_MS * random()).then(strike)),
]);

// With its server closed, the process must end by itself.
agent.destroy();
if (server.connected) server.disconnect();
const [code, signal] = await Promise.race([exited, delay(HANG_MS, ['a hang'], { ref: false })]);
server.kill('SIGKILL');
const faults = [failure, await errors, ...wrong].filter(Boolean);

const guilty = incidents.filter(({ name }) => name);
const count = (list, key) => list.filter((incident) => incident[key]).length;
console.table(
  Object.fromEntries(
    ways.map((way) => {
      const own = guilty.filter((incident) => incident.way === way);
      return [
        way,
        {
          stalls: own.length,
          named: count(own, 'named'),
          'with its function': count(own, 'placed'),
        },
      ];
    }),
  ),
);
const right = count(guilty, 'named');
console.log(
  `Node ${process.version}, ${minutes} minutes, ${requests} requests: ${right} culprits right,`,
  `${guilty.length - right} unknown, ${wrong.length} lines with a wrong one.`,
  `${incidents.length - guilty.length} more stalls and stops were no work's. Exit: ${signal ?? code}.`,
);
for (const fault of faults.slice(0, 20)) console.log(fault);
process.exitCode = code === 0 && faults.length === 0 && right > 0 ? 0 : 1;
