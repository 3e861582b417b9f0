// Lines from clients and an application that do all that an index dislikes.
import { once } from 'node:events';
import { json, log } from '@canonlog/core';
import { logger } from '@canonlog/express';
import fc from 'fast-check';
import { awkwardKey, fieldsOf, scalar } from '../../../packages/core/test/formats/support.js';
import { collect, until } from '../../../test/support/lines.js';

const SEED = 24;

const CLASHING = `from amount params params.a route route.a db_ms db_ms.a calls graphql rpc headers
  code cause other text num bool canonlog count order_id duration_ms slow failed task path ip bytes
  . a..b .a a. _source _type type.a`.split(/\s+/);
const DATES = ['2026-01-02', '2026-01', '2026T', '2026/01/02 10:00:00', '2026-01-02T10:00:00Z'];

const key = fc.oneof(awkwardKey, fc.constantFrom(...CLASHING));
const leaf = fc.oneof(scalar, fc.constantFrom(...DATES, 2 ** 63, 1e300, 0.5, 7, 'ENOENT'));
const samples = (numRuns, seed) => fc.sample(fieldsOf(leaf, key), { seed, numRuns });
const names = (count, at) => Array.from({ length: count }, (_, index) => `k${at}_${index}`);
const inLetters = (text) => text.replace(/\d/g, (digit) => 'abcdefghij'[digit]);

/** Runs `work` against an Express application, and resolves with the lines as they were written. */
export async function linesOf(preset, work, options = {}) {
  const { default: express } = await import('express');
  const output = collect({}, json({ preset }));
  const app = express().use(logger({ headers: ['referer'], ...options }), express.json());
  app.post('/orders/:id', (request, response) => {
    const { fields = {}, fails } = request.body;
    log.metadata(fields);
    if (fails) log.fail(Object.assign(new Error('failed'), fails));
    response.sendStatus(fails ? 500 : 200);
  });
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  let sent = 0;
  async function post(path, body = {}, more = {}) {
    const headers = { 'content-type': 'application/json', ...more };
    const url = `http://127.0.0.1:${server.address().port}${path}`;
    await (await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) })).text();
    sent++;
  }
  try {
    await work(post);
    await until(() => output.events.filter(({ kind }) => kind === 'request').length === sent);
  } finally {
    server.close();
    server.closeAllConnections();
  }
  return output.texts;
}

export async function hostileTraffic(post) {
  for (const date of DATES) {
    await post('/orders/1', {}, { 'x-request-id': date.split(' ')[0], 'user-agent': date });
    log.info(date, { from: date });
  }
  for (const query of ['=1', '.=1', 'a..b=1', '%20=1', '%00=1', 'p=1&p.q=2']) {
    await post(`/orders/1?${query}`);
  }
  const errors = samples(150, SEED + 1);
  for (const [at, fields] of samples(300, SEED).entries()) {
    await post('/orders/1', { fields, fails: at % 2 ? errors[at >> 1] : undefined });
  }
  for (const fields of samples(600, SEED + 2)) log.warning('anything', fields);
  for (let at = 0; at < 60; at++) {
    await post(`/missing?${names(20, at).join('=1&')}`);
    const flood = names(20, at).map((name, index) => [index % 2 ? name : inLetters(name), 'a']);
    log.info('many names', Object.fromEntries(flood));
  }
  log.info('long lists', { ids: [...Array(101).keys()], rows: Array(101).fill({ a: 1 }) });
}
