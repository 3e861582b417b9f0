// The server of soak.js: ordinary requests, and a route and a task for each way to block the loop.
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { log, logger } from '@canonlog/express';
import { instrument } from '@canonlog/instrument';
import express from 'express';

instrument({ watchdog: true });

const rows = (length) => Array.from({ length }, (_, id) => ({ id, name: `row ${id}` }));
const DOCUMENT = JSON.stringify(rows(250_000));

// V8 compiles a pattern at its second use. Until then it is ten times slower.
const BACKTRACKS = /^(a+)+$/;
for (const text of ['a', 'aa']) BACKTRACKS.test(text);

const used = () => process.cpuUsage().user / 1000;

/** Each blocks for about `ms` on an idle machine, or for as long as its input takes. */
const WAYS = {
  loop(ms) {
    for (const end = used() + ms; used() < end;) for (let n = 0; n < 1e6;) n++;
  },
  allocate(ms) {
    for (const end = used() + ms; used() < end;) rows(1000);
  },
  logs(ms) {
    for (const end = used() + ms; used() < end;) log.info('rows', { rows: rows(5000) });
  },
  hash: (ms) => pbkdf2Sync('a', 'b', Math.round(ms * 1500), 64, 'sha512'),
  child: (ms) => execFileSync('sleep', [String(ms / 1000)]),
  wait: (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
  match: () => BACKTRACKS.test(`${'a'.repeat(24)}!`),
  parse: () => JSON.parse(DOCUMENT),
};

// Work that waits for the same promise goes on in one turn, as after a batch of replies.
let batch;
const nextBatch = () => (batch ??= delay(15).then(() => (batch = undefined)));

const app = express().use(logger());

app.get('/ordinary/:id', async (req, res) => {
  await delay(Math.random() * 160);
  await nextBatch();
  res.json(rows(20));
});

for (const [way, block] of Object.entries(WAYS)) {
  const afterBatch = async (ms) => {
    await nextBatch();
    return block(ms);
  };
  app.get(`/at-once/${way}`, (req, res) => res.json(!!block(Number(req.query.ms))));
  app.get(`/later/${way}`, async (req, res) => {
    await afterBatch(Number(req.query.ms));
    await delay(5);
    res.end();
  });
  app.get(`/task/${way}`, async (req, res) => {
    const run = () => afterBatch(Number(req.query.ms));
    await log.task(`task/${way}`, { stall: req.get('x-request-id') }, run, { inherit: false });
    res.end();
  });
}

// Code outside any work, which no request or task may be blamed for.
process.on('message', ({ way, ms }) => {
  WAYS[way](ms);
  process.send('done');
});

const server = app.listen(0, '127.0.0.1', () => {
  process.send({ port: server.address().port, ways: Object.keys(WAYS) });
});
// After a long stall, Node would close a connection as idle although a request waits in it.
server.keepAliveTimeout = 0;
process.on('disconnect', () => server.close());
