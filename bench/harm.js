// Searches for the requests and messages that cost the logger most. The server quotes all of its
// input in an error. Usage: node bench/harm.js [--quick] [--seed N] [--only CARRIER] [--show]
// With --personal the search runs with `scrub.personal` and a hash key, and each input is measured both ways.
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { configure, json, log, logFetch, logRequests, recordedRequest } from '@canonlog/core';
import { logMessages } from '@canonlog/core/websocket';
import { WebSocket, WebSocketServer } from 'ws';
import { CARRIERS, FIXED, PIECES, WIDE } from './harm-inputs.js';

const LIMIT_MS = 10;

const { values: flags } = parseArgs({
  options: {
    quick: { type: 'boolean' },
    show: { type: 'boolean' },
    personal: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
  },
});
const [TRIES, MUTATIONS] = flags.quick ? [15, 15] : [80, 60];

let state = Number(flags.seed);
function below(count) {
  state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
  return Math.floor((state / 2 ** 32) * count);
}
const anyPiece = () => PIECES[below(PIECES.length)];

let lineWritten;
configure({ handlers: { default: { format: json(), log: noteLine } } });

function noteLine({ fields }) {
  if ('duration_ms' in fields) lineWritten?.();
}

function setPersonal(on) {
  configure({ scrub: on ? { personal: { hashKey: 'for the benchmark' } } : null });
}
setPersonal(flags.personal);

function failure(quoted, input) {
  const cause = Object.assign(new Error(quoted), { input });
  return Object.assign(new Error(quoted, { cause }), { input });
}

/** Both servers make these calls, so the difference is what the request's input adds to them. */
function logErrors(count) {
  for (let row = 0; row < count; row++) log.error('row refused', new Error(`bad row ${row}`));
}

async function handleFetch(request) {
  const { read, errors } = Object.fromEntries(new URL(request.url).searchParams);
  await request[read]();
  logErrors(Number(errors));
  return new Response(null, { status: 500 });
}

async function handle(req, res) {
  const text = await readText(req);
  if (text) req.body = JSON.parse(text);
  const quoted = typeof req.body?.name === 'string' ? req.body.name : text || req.url;
  const error = failure(quoted, req.body);
  logErrors(Number(req.headers['x-errors'] ?? 0));
  recordedRequest(req)?.fail(error);
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify({ errors: Array(3).fill({ message: quoted.slice(0, 10_000) }) }));
}

/** Returns a function that sends an input, and resolves when it is answered and logged. */
async function start(logged) {
  const server = createServer(logged ? logRequests(handle) : handle).listen(0, '127.0.0.1');
  // One server's connection is idle for as long as the other is measured.
  server.keepAliveTimeout = 0;
  const sockets = new WebSocketServer({ server });
  if (logged) logMessages(sockets);
  sockets.on('connection', (socket) =>
    socket.on('message', (data) => {
      const error = failure(String(data), JSON.parse(data));
      if (logged) log.fail(error);
      socket.send('');
    }),
  );
  await once(server, 'listening');
  const { port } = server.address();
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  await once(socket, 'open');
  const agent = new Agent({ keepAlive: true });

  const fetchHandler = logged ? logFetch(handleFetch) : handleFetch;

  return async ({ path = '/', headers, body, message, read, errors }) => {
    const line = logged && new Promise((resolve) => (lineWritten = resolve));
    if (message) {
      socket.send(message);
      await once(socket, 'message');
    } else if (read) {
      const url = `http://shop.example/?read=${read}&errors=${errors}`;
      await fetchHandler(new Request(url, { method: 'POST', headers, body }));
    } else {
      if (errors) headers = { ...headers, 'x-errors': errors };
      const method = body ? 'POST' : 'GET';
      const sent = request({ host: '127.0.0.1', port, agent, method, path, headers }).end(body);
      const [response] = await once(sent, 'response');
      if (response.statusCode !== 200) throw new Error(`refused with ${response.statusCode}`);
      await once(response.resume(), 'end');
    }
    await line;
  };
}

const [withLogger, without] = [await start(true), await start(false)];

/** The CPU time of each run, client included, in order of size. */
async function times(send, makeInput, runs) {
  const all = [];
  while (all.length < runs) {
    const input = makeInput();
    const before = process.cpuUsage();
    await send(input);
    const { user, system } = process.cpuUsage(before);
    all.push((user + system) / 1000);
  }
  return all.sort((a, b) => a - b);
}

async function score(input) {
  return (await times(withLogger, input, 2))[0] - (await times(without, input, 1))[0];
}

/** Tries random mixes of pieces, and then changes the worst of them one piece at a time. */
async function search(carrier) {
  let worst = { cost: -Infinity };
  for (let step = 0; step < TRIES + MUTATIONS; step++) {
    const pieces =
      step < TRIES
        ? Array.from({ length: 1 + below(3) }, anyPiece)
        : worst.pieces.toSpliced(below(worst.pieces.length + 1), below(2), anyPiece());
    const input = () => carrier(pieces);
    const cost = await score(input);
    if (cost > worst.cost) worst = { cost, pieces, input };
  }
  return worst;
}

const ms = (value) => Number(value.toFixed(1));

const rows = {};
async function report(name, input, pieces) {
  const [logged, plain] = [await times(withLogger, input, 9), await times(without, input, 9)];
  setPersonal(false);
  const usual = flags.personal && (await times(withLogger, input, 9));
  setPersonal(flags.personal);
  rows[name] = {
    'with the logger': ms(logged[4]),
    without: ms(plain[4]),
    logger: ms(logged[4] - plain[4]),
    ...(usual && { 'logger, personal off': ms(usual[4] - plain[4]) }),
    ...(flags.show && { pieces: JSON.stringify(pieces)?.slice(0, 90) }),
  };
}

async function parse({ body, headers, read }) {
  const response = new Response(body, { headers });
  await (read === 'formData' ? response.formData() : response.json()).catch(() => {});
}

const tenfold = {};
async function compareWithParsing(name, input) {
  const median = async (send) => (await times(send, input, 5))[2];
  const logger = (await median(withLogger)) - (await median(without));
  tenfold[name] = { logger: ms(logger), parsing: ms(await median(parse)) };
}

const chosen = (table) => Object.entries(table).filter(([name]) => name.includes(flags.only));
for (const [name, carrier] of chosen(CARRIERS)) {
  const { input, pieces } = await search(carrier);
  await report(name, input, pieces);
  if (name in WIDE) await compareWithParsing(name, () => carrier(pieces, 10));
}
for (const [name, input] of chosen(FIXED)) await report(name, () => input);

console.log(`The costliest input of each kind, in ms of CPU: the median of 9, seed ${flags.seed}`);
console.table(rows);
const most = Math.max(...Object.values(rows).map(({ logger }) => logger));
console.log(
  `The logger's worst is ${most} ms, ${most > LIMIT_MS ? 'over' : 'within'} the limit of ${LIMIT_MS}.`,
);

console.log('\nWide bodies of ten times the size, in ms of CPU: the median of 5');
console.table(tenfold);
const costly = Object.keys(tenfold).filter((name) => tenfold[name].logger > tenfold[name].parsing);
if (costly.length > 0) console.log(`The logger costs more than parsing: ${costly.join('; ')}.`);
process.exit(most > LIMIT_MS || costly.length > 0 ? 1 : 0);
