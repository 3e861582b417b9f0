import { Agent } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { log } from '@canonlog/core';
import test from 'ava';
import { FRAMEWORKS } from './frameworks.js';
import { serve } from './serve.js';

const REQUESTS = 10_000;
const AT_A_TIME = 200;
const FATES = ['ok', 'ok', 'ok', 'ok', 'ok', 'ok', 'stream', 'fail', 'leave', 'race'];

function plansFrom(seed) {
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  return Array.from({ length: REQUESTS }, () => ({
    fate: FATES[below(FATES.length)],
    wait: below(10),
    patience: below(10),
    json: below(2) ? { note: 'x' } : undefined,
  }));
}

for (const name of ['Express 5', 'Koa 3', 'Fastify']) {
  test.serial(
    `${name}: under load each request gets one line, with only its own data`,
    async (t) => {
      const plans = plansFrom(20_260_101);
      const exchanges = new Map();
      const options = { user: (context) => context.headers['x-request-id'] };
      const server = await FRAMEWORKS.get(name)(options, async (req, res) => {
        const id = req.headers['x-request-id'];
        const { fate, wait } = plans[id];
        log.metadata({ before: id });
        if (fate === 'leave') {
          const closed = new Promise((resolve) => res.on('close', resolve));
          exchanges.get(id).outgoing.destroy();
          await closed;
        }
        await delay(wait);
        log.metadata({ after: id });
        log.info('step', { id });
        if (fate === 'fail') throw new Error(id);
        if (fate !== 'stream') return id;
        res.writeHead(200).write(id);
        setImmediate(() => res.end());
        return new Promise(() => {});
      });
      const arrived = [];
      server.prependListener('request', (req) => arrived.push(req.headers['x-request-id']));
      const { send, lines, logged } = await serve(t, server);

      const agent = new Agent({ keepAlive: true });
      const pending = plans.entries();
      async function client() {
        for (const [index, { fate, patience, json }] of pending) {
          const id = String(index);
          const exchange = send(`/run/${id}`, { agent, json, headers: { 'x-request-id': id } });
          exchanges.set(id, exchange);
          const timer = fate === 'race' && setTimeout(() => exchange.outgoing.destroy(), patience);
          await exchange;
          clearTimeout(timer);
        }
      }
      await Promise.all(Array.from({ length: AT_A_TIME }, client));
      agent.destroy();
      await new Promise((resolve) => server.close(resolve));

      const all = await lines(arrived.length);
      const inOrder = (ids) => ids.map(Number).sort((a, b) => a - b);
      t.true(arrived.length >= plans.filter(({ fate }) => fate !== 'race').length);
      t.is(inOrder(all.map((line) => line.request_id)).join(), inOrder(arrived).join());

      const foreign = [...all, ...logged('step')].filter((line) => {
        const marks = [
          line.user_id,
          line.before,
          line.after,
          line.id,
          line.params?.id,
          line.error?.message,
        ];
        return marks.some((mark) => mark !== undefined && mark !== line.request_id);
      });
      t.deepEqual(foreign.slice(0, 3), []);

      const STATUSES = { ok: 200, stream: 200, fail: 500, leave: 499 };
      const wrong = all.filter(({ request_id: id, status, aborted, before }) => {
        const { fate } = plans[id];
        if (fate === 'race') return status !== 200 && !(status === 499 && aborted);
        return status !== STATUSES[fate] || !!aborted !== (fate === 'leave') || before !== id;
      });
      t.deepEqual(wrong.slice(0, 3), []);
    },
  );
}
