import { Agent, request } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { log } from '@canonlog/nest';
import { Body, Controller, Post } from '@nestjs/common';
import test from 'ava';
import { until } from '../../../../test/support/lines.js';
import { ADAPTERS, decorate, serve } from '../support/app.js';

/** With two adapters and two versions of Nest, that makes 10,000. */
const COUNT = 2500;
const AT_ONCE = 200;

for (const adapter of Object.keys(ADAPTERS)) {
  test.serial(
    `${adapter}: concurrent requests that fail or abort keep their own lines`,
    async (t) => {
      const outgoing = new Map();
      class Work {
        async run({ number }) {
          log.metadata({ owner: number });
          if (number % 11 === 0) outgoing.get(number).destroy();
          await delay((number * 7919) % 13);
          if (number % 7 === 0) throw new Error(String(number));
        }
      }
      decorate(Work, [Controller()], { run: [Post(), [Body()]] });
      const app = await serve(t, adapter, { controllers: [Work] });
      const agent = new Agent({ keepAlive: true });
      t.teardown(() => agent.destroy());

      const send = (number) =>
        new Promise((resolve) => {
          const headers = { 'content-type': 'application/json', 'x-request-id': number };
          const sent = request(app.url, { method: 'POST', agent, headers }, (it) => it.resume());
          outgoing.set(number, sent);
          sent
            .on('error', () => {})
            .on('close', resolve)
            .end(JSON.stringify({ number }));
        });
      let next = 0;
      async function client() {
        while (next < COUNT) await send(next++);
      }
      await Promise.all(Array.from({ length: AT_ONCE }, client));

      const owners = (await app.closing(COUNT)).map(({ owner }) => owner);
      t.deepEqual([owners.length, new Set(owners).size], [COUNT, COUNT]);
      const errors = () => app.all().filter(({ error }) => error);
      await until(() => errors().length >= Math.ceil(COUNT / 7));
      t.is(errors().length, Math.ceil(COUNT / 7));
      const isMixed = ({ owner, request_id, error }) =>
        String(owner) !== request_id || (error && error.message !== request_id);
      t.deepEqual(app.all().filter(isMixed), []);
    },
  );
}
